! Dry convective adjustment: mixes each column's unstable layers, and keeps its heat.
pure subroutine adjust(layers, columns, theta, mass, mixed) bind(C, name="adjust")
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  implicit none
  integer(c_int), value :: layers, columns
  real(c_double), intent(inout) :: theta(layers, columns)
  real(c_double), intent(in) :: mass(layers, columns)
  ! How many of a column's levels have been mixed away.
  integer(c_int), intent(out) :: mixed(columns)

  ! The mixed runs of layers so far, from the ground up.
  real(c_double) :: heat(layers), weight(layers)
  integer :: bottom(layers + 1), runs, column, k

  do column = 1, columns
    runs = 0
    do k = 1, layers
      runs = runs + 1
      bottom(runs) = k
      weight(runs) = mass(k, column)
      heat(runs) = mass(k, column) * theta(k, column)
      do while (runs > 1)
        if (heat(runs - 1) / weight(runs - 1) <= heat(runs) / weight(runs)) exit
        runs = runs - 1
        weight(runs) = weight(runs) + weight(runs + 1)
        heat(runs) = heat(runs) + heat(runs + 1)
      end do
    end do
    bottom(runs + 1) = layers + 1
    do k = 1, runs
      theta(bottom(k):bottom(k + 1) - 1, column) = heat(k) / weight(k)
    end do
    mixed(column) = layers - runs
  end do
end subroutine adjust
