! The same physics in Fortran, a column at a time, as LFRic's kernels are.
!
! physics SCHEME PASSES INPUT OUTPUT: reads the sizes and the four inputs, runs the scheme over all
! columns so many times, writes the result, and prints the seconds.
module schemes
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none (type, external)
  private
  public :: power, capped, saturation, wet_bulb, limiter, warm_rain
  public :: vertical_flux, horizontal_flux, diffusion

  real(dp), parameter :: freezing = 273.15_dp, warming = 2.5e6_dp / 1004
  real(dp), parameter :: step = 60, thickness = 200

contains

  subroutine power(y, q)
    real(dp), intent(out), contiguous :: y(:)
    real(dp), intent(in), contiguous :: q(:)
    y = q**0.1364_dp * exp(-q)
  end subroutine power

  subroutine capped(y, q)
    real(dp), intent(out), contiguous :: y(:)
    real(dp), intent(in), contiguous :: q(:)
    integer :: k
    do k = 1, size(y)
      y(k) = q(k)**0.1364_dp * exp(-q(k))
      if (y(k) > 0.45_dp) y(k) = 0.45_dp
    end do
  end subroutine capped

  subroutine saturation(y, t, p)
    real(dp), intent(out), contiguous :: y(:)
    real(dp), intent(in), contiguous :: t(:), p(:)
    real(dp) :: vapour
    integer :: k
    do k = 1, size(y)
      if (t(k) > freezing) then
        vapour = 611.2_dp * exp(17.67_dp * (t(k) - freezing) / (t(k) - 29.65_dp))
      else if (t(k) > 215) then
        vapour = 611.2_dp * exp(21.87_dp * (t(k) - freezing) / (t(k) - 7.66_dp))
      else
        vapour = 1
      end if
      y(k) = 0.622_dp * vapour / (p(k) - 0.378_dp * vapour)
    end do
  end subroutine saturation

  subroutine wet_bulb(y, t, p, q)
    real(dp), intent(out), contiguous :: y(:)
    real(dp), intent(in), contiguous :: t(:), p(:), q(:)
    real(dp) :: wet, saturated, slope, change
    integer :: k, i
    do k = 1, size(y)
      wet = t(k)
      do i = 1, 20
        saturated = 380 / p(k) * exp(17.67_dp * (wet - freezing) / (wet - 29.65_dp))
        slope = saturated * 4302.6_dp / (wet - 29.65_dp)**2
        change = (t(k) - wet + warming * (q(k) - saturated)) / (1 + warming * slope)
        wet = wet + change
        if (abs(change) < 1e-6_dp) exit
      end do
      y(k) = wet
    end do
  end subroutine wet_bulb

  subroutine limiter(y, q)
    real(dp), intent(out), contiguous :: y(:)
    real(dp), intent(in), contiguous :: q(:)
    real(dp) :: below, above, central
    integer :: k
    do k = 1, size(y)
      y(k) = 0
      if (k == 1 .or. k == size(y)) cycle
      below = q(k) - q(k - 1)
      above = q(k + 1) - q(k)
      if (below * above <= 0) cycle
      central = 0.5_dp * (below + above)
      y(k) = sign(min(abs(central), 2 * abs(below), 2 * abs(above)), central)
    end do
  end subroutine limiter

  subroutine warm_rain(rain, q, p, flux)
    real(dp), intent(out), contiguous :: rain(:), flux(:)
    real(dp), intent(in), contiguous :: q(:), p(:)
    real(dp) :: fastest
    integer :: k, i, n, steps
    n = size(rain)
    fastest = 0
    do k = 1, n
      rain(k) = max(q(k) - 2e-3_dp, 0.0_dp)
      if (q(k) > 1e-3_dp) then
        rain(k) = rain(k) + step * 1e-3_dp * (q(k) - 1e-3_dp) &
          + step * 0.2_dp * q(k) * rain(k)**0.875_dp
      end if
      fastest = max(fastest, 36.34_dp * (1e-8_dp * p(k) * rain(k))**0.1364_dp)
    end do
    steps = max(1, ceiling(fastest * step / (0.8_dp * thickness)))
    flux(n + 1) = 0
    do i = 1, steps
      do k = 1, n
        flux(k) = 0
        if (rain(k) > 0) flux(k) = 36.34_dp * rain(k) * (1e-8_dp * p(k) * rain(k))**0.1364_dp
      end do
      rain = rain + step / (steps * thickness) * (flux(2:n + 1) - flux(1:n))
    end do
  end subroutine warm_rain

  pure real(dp) function swept(given_near, mean, given_far, part)
    real(dp), intent(in) :: given_near, mean, given_far, part
    real(dp) :: near, far, rise, bulge
    near = given_near
    far = given_far
    rise = far - near
    bulge = 6 * mean - 3 * (near + far)
    if ((far - mean) * (mean - near) <= 0) then
      swept = mean
      return
    else if (rise * bulge > rise * rise) then
      near = 3 * mean - 2 * far
    else if (rise * bulge < -rise * rise) then
      far = 3 * mean - 2 * near
    end if
    swept = near + 0.5_dp * part &
      * (far - near + (1 - 2.0_dp / 3 * part) * (6 * mean - 3 * (near + far)))
  end function swept

  subroutine vertical_flux(y, q, courant, edges)
    real(dp), intent(out), contiguous :: y(:), edges(:)
    real(dp), intent(in), contiguous :: q(:), courant(:)
    real(dp) :: part, mass
    integer :: k, i, j, n, whole, first, way
    n = size(y)
    edges(1) = (7 * q(1) - q(2)) / 12
    edges(2) = (7 * (q(1) + q(2)) - q(3)) / 12
    edges(3:n - 1) = (7 * (q(2:n - 2) + q(3:n - 1)) - (q(1:n - 3) + q(4:n))) / 12
    edges(n) = (7 * (q(n - 1) + q(n)) - q(n - 2)) / 12
    edges(n + 1) = (7 * q(n) - q(n - 1)) / 12
    do k = 1, n
      whole = int(abs(courant(k)))
      part = abs(courant(k)) - whole
      first = merge(k - 1, k, courant(k) > 0)
      way = merge(-1, 1, courant(k) > 0)
      mass = 0
      do i = 0, whole - 1
        mass = mass + q(min(max(first + way * i, 1), n))
      end do
      j = min(max(first + way * whole, 1), n)
      if (way < 0) then
        y(k) = mass + part * swept(edges(j + 1), q(j), edges(j), part)
      else
        y(k) = -(mass + part * swept(edges(j), q(j), edges(j + 1), part))
      end if
    end do
  end subroutine vertical_flux

  ! The map gives the columns that lie 0, 1, 2 and more steps to the west, and to the east.
  subroutine horizontal_flux(y, q, courant, map)
    real(dp), intent(out), contiguous :: y(:)
    real(dp), intent(in), contiguous :: q(:, :), courant(:)
    integer, intent(in), contiguous :: map(0:, :)
    real(dp) :: part, mass, own, slope
    integer :: k, i, whole, first, side
    do k = 1, size(y)
      whole = int(abs(courant(k)))
      part = abs(courant(k)) - whole
      first = merge(1, 0, courant(k) > 0)
      side = 2 - first
      mass = 0
      do i = 0, whole - 1
        mass = mass + q(k, map(first + i, side))
      end do
      own = q(k, map(first + whole, side))
      slope = q(k, map(first + whole + 1, side)) - own
      y(k) = sign(mass + part * (own - 0.5_dp * (1 - part) * slope), courant(k))
    end do
  end subroutine horizontal_flux

  subroutine diffusion(y, t, courant, ratio)
    real(dp), intent(out), contiguous :: y(:), ratio(:)
    real(dp), intent(in), contiguous :: t(:), courant(:)
    real(dp) :: below, above, pivot, last, last_ratio
    integer :: k
    last = 0
    last_ratio = 0
    do k = 1, size(y)
      below = abs(courant(k))
      above = 0
      if (k < size(y)) above = abs(courant(k + 1))
      pivot = 1 / (1 + below + above - below * last_ratio)
      last_ratio = above * pivot
      last = (t(k) + below * last) * pivot
      ratio(k) = last_ratio
      y(k) = last
    end do
    do k = size(y) - 1, 1, -1
      y(k) = y(k) + ratio(k) * y(k + 1)
    end do
  end subroutine diffusion

end module schemes

program physics
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use schemes, only: power, capped, saturation, wet_bulb, limiter, warm_rain, &
    vertical_flux, horizontal_flux, diffusion
  implicit none (type, external)
  character(len=4096) :: words(4)
  character(len=16) :: scheme
  real(dp), allocatable :: t(:, :), p(:, :), q(:, :), courant(:, :), y(:, :), work(:)
  integer, allocatable :: map(:, :, :)
  integer :: layers, columns, reach, passes, file, i
  integer(int64) :: start, finish, rate

  do i = 1, 4
    call get_command_argument(i, words(i))
  end do
  scheme = words(1)(:16)
  read (words(2), *) passes
  open (newunit=file, file=words(3), access="stream", action="read")
  read (file) layers, columns, reach
  allocate (t(layers, columns), map(0:reach, 2, columns), work(layers + 1))
  allocate (p, q, courant, y, mold=t)
  read (file) map, t, p, q, courant
  close (file)

  ! The first pass touches the memory, and is not timed.
  call pass()
  call system_clock(start, rate)
  do i = 1, passes
    call pass()
  end do
  call system_clock(finish)

  open (newunit=file, file=words(4), access="stream", action="write")
  write (file) y
  close (file)
  print *, real(finish - start, dp) / real(rate, dp)

contains

  subroutine pass()
    integer :: c
    select case (scheme)
    case ("power")
      do c = 1, columns
        call power(y(:, c), q(:, c))
      end do
    case ("capped")
      do c = 1, columns
        call capped(y(:, c), q(:, c))
      end do
    case ("saturation")
      do c = 1, columns
        call saturation(y(:, c), t(:, c), p(:, c))
      end do
    case ("wet_bulb")
      do c = 1, columns
        call wet_bulb(y(:, c), t(:, c), p(:, c), q(:, c))
      end do
    case ("limiter")
      do c = 1, columns
        call limiter(y(:, c), q(:, c))
      end do
    case ("warm_rain")
      do c = 1, columns
        call warm_rain(y(:, c), q(:, c), p(:, c), work)
      end do
    case ("vertical_flux")
      do c = 1, columns
        call vertical_flux(y(:, c), q(:, c), courant(:, c), work)
      end do
    case ("horizontal_flux")
      do c = 1, columns
        call horizontal_flux(y(:, c), q, courant(:, c), map(:, :, c))
      end do
    case ("diffusion")
      do c = 1, columns
        call diffusion(y(:, c), t(:, c), courant(:, c), work)
      end do
    case default
      error stop "there is no such scheme"
    end select
  end subroutine pass

end program physics
