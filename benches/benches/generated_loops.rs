//! Generated loops beside hand-written ones, and fused loops beside unfused ones, at C96.
//!
//! The hand-written loops know what generated ones cannot: that there are 30 layers, and one
//! thread. They have the same curve order, huge pages and vector instructions, and each is timed
//! with and without prefetching.

use fearless_simd::{Level, dispatch};
use memmap2::MmapMut;
use pilaster::bench::Triad;
use pilaster::bytemuck::cast_slice_mut;
use pilaster::prelude::*;
use pilaster_benches::ratios;
use std::sync::atomic::{AtomicU32, Ordering};

type Line = [f64; 32];
/// An edge and its sign, for each side.
type Sides = [(u32, f32); 4];

#[kernel]
fn laplacian(y: Write<W3>, x: Cross<W3>) {
    for k in y.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| x[side][k]);
        y[k] = (w + e) + (s + n) - 4.0 * x[k];
    }
}

#[kernel]
fn add_gradient(y: Inc<W2H>, p: Read<W3>) {
    for k in p.layers() {
        for side in Face::SIDES {
            y[side][k] += p[k];
        }
    }
}

/// The two sweeps of Thomas's algorithm.
#[kernel]
fn substitute(y: ReadWrite<W3>, below: Read<W3>, above: Read<W3>) {
    let (mut lower, mut upper) = (0.0, 0.0);
    for k in y.layers() {
        lower = y[k] + below[k] * lower;
        y[k] = lower;
    }
    for k in y.layers().rev() {
        upper = y[k] + above[k] * upper;
        y[k] = upper;
    }
}

/// Each column's place in storage, then 4 × its neighbour plus the facing side, for each side.
#[kernel]
fn describe(row: Write<PerColumn, [u32; 5]>, any: Cross<W3>, next: &AtomicU32) {
    let [w, e, s, n] = Face::SIDES
        .map(|side| 4 * any.column(side, 1).number() as u32 + any.adjacent_face(side) as u32);
    *row = [next.fetch_add(1, Ordering::Relaxed), w, e, s, n];
}

/// In the order of storage, each column's neighbours, and its edges with their signs.
fn tables(mesh: &Mesh) -> (Vec<[u32; 4]>, Vec<Sides>) {
    let mut rows = Field::zeros(mesh);
    describe(&mut rows, &Field::zeros(mesh), &AtomicU32::new(0)).run();
    let by_number = rows.gather().unwrap_or_default();
    let mut rows = by_number.clone();
    rows.sort_unstable();
    let links: Vec<_> = rows
        .iter()
        .map(|[_, links @ ..]| {
            links.map(|link| (by_number[link as usize / 4][0], link as usize % 4))
        })
        .collect();
    let (mut edges, mut count) = (vec![[(0, 0.0); 4]; links.len()], 0);
    for (column, side) in (0..links.len()).flat_map(|column| (0..4).map(move |side| (column, side)))
    {
        let (other, its_side) = links[column][side];
        if other as usize > column {
            (edges[column][side], edges[other as usize][its_side]) = ((count, 1.0), (count, -1.0));
            count += 1;
        }
    }
    (links.iter().map(|links| links.map(|link| link.0)).collect(), edges)
}

struct Array(MmapMut, usize);

impl Array {
    fn new(lines: usize, stagger: usize) -> std::io::Result<Self> {
        let mut map = MmapMut::map_anon(256 * (lines + stagger))?;
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage)?;
        map.fill(0);
        Ok(Self(map, stagger))
    }

    fn lines(&mut self) -> &mut [Line] {
        &mut cast_slice_mut(&mut self.0[..])[self.1..]
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn fetch_line(_token: Sse2, line: &Line) {
        for part in line.chunks(8) {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
                part.as_ptr().cast(),
            );
        }
    }
);

#[inline(always)]
fn fetch(_lines: &[Line], _index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let (Some(token), Some(line)) = (Level::baseline().as_sse2(), _lines.get(_index)) {
        fetch_line(token, line);
    }
}

#[inline(always)]
fn hand_axpy(y: &mut [Line], x: &[Line], ahead: usize) {
    for column in 0..y.len() {
        if ahead > 0 {
            fetch(y, column + ahead);
            fetch(x, column + ahead);
        }
        y[column].iter_mut().zip(&x[column]).for_each(|(y, x)| *y += 2.0 * x);
    }
}

#[inline(always)]
fn hand_laplacian(y: &mut [Line], x: &[Line], neighbours: &[[u32; 4]], ahead: usize) {
    for column in 0..y.len() {
        if let Some(coming) = neighbours.get(column + ahead).filter(|_| ahead > 0) {
            fetch(y, column + ahead);
            coming.iter().for_each(|&other| fetch(x, other as usize));
        }
        let ([w, e, s, n], own, y) =
            (neighbours[column].map(|other| &x[other as usize]), &x[column], &mut y[column]);
        for k in 0..32 {
            y[k] = (w[k] + e[k]) + (s[k] + n[k]) - 4.0 * own[k];
        }
    }
}

#[inline(always)]
fn hand_gradient(y: &mut [Line], p: &[Line], edges: &[Sides], ahead: usize) {
    for column in 0..p.len() {
        if let Some(coming) = edges.get(column + ahead).filter(|_| ahead > 0) {
            fetch(p, column + ahead);
            coming.iter().for_each(|&(edge, _)| fetch(y, edge as usize));
        }
        for (edge, sign) in edges[column] {
            y[edge as usize]
                .iter_mut()
                .zip(&p[column])
                .for_each(|(y, p)| *y += f64::from(sign) * p);
        }
    }
}

/// Eight columns take turns, so that no multiply-add waits for the last.
#[inline(always)]
fn hand_substitute(y: &mut [Line], below: &[Line], above: &[Line], ahead: usize) {
    for first in (0..y.len() / 8).map(|group| 8 * group) {
        for column in (first + ahead..first + ahead + 8).filter(|_| ahead > 0) {
            [&*y, below, above].into_iter().for_each(|lines| fetch(lines, column));
        }
        let (y, below, above) = (&mut y[first..][..8], &below[first..][..8], &above[first..][..8]);
        let (mut lower, mut upper) = ([0.0; 8], [0.0; 8]);
        for k in 0..30 {
            for i in 0..8 {
                lower[i] = below[i][k].mul_add(lower[i], y[i][k]);
                y[i][k] = lower[i];
            }
        }
        for k in (0..30).rev() {
            for i in 0..8 {
                upper[i] = above[i][k].mul_add(upper[i], y[i][k]);
                y[i][k] = upper[i];
            }
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let context = Context::serial();
    let mesh = Mesh::new(&context, &Surface::cubed_sphere(96)?, &Levels::uniform(30, 1e4)?)?;
    let ((neighbours, edges), n, level) = (tables(&mesh), mesh.columns(), Level::new());
    let ([mut y, x, z], mut u) = (<[Field<W3>; 3]>::zeros(&mesh), Field::zeros(&mesh));
    let (mut hand_y, mut hand_x, mut hand_u) =
        (Array::new(n, 0)?, Array::new(n, 5)?, Array::new(2 * n, 11)?);
    let mut triad = Triad::with_length(&context, 1 << 22);

    for kind in ["pointwise", "stencil", "recurrence", "increment"] {
        let times = ratios(&mut triad, 4, |variant| {
            let (hy, hx, hu, ahead) =
                (hand_y.lines(), hand_x.lines(), hand_u.lines(), [0, 0, 8, 24][variant]);
            match (kind, variant) {
                ("pointwise", 0) => axpy(&mut y, 2.0, &x).run(),
                ("stencil", 0) => laplacian(&mut y, &x).run(),
                ("recurrence", 0) => substitute(&mut y, &x, &z).run(),
                (_, 0) => add_gradient(&mut u, &x).run(),
                ("pointwise", _) => dispatch!(level, _ => hand_axpy(hy, hx, ahead)),
                ("stencil", _) => dispatch!(level, _ => hand_laplacian(hy, hx, &neighbours, ahead)),
                ("recurrence", _) => dispatch!(level, _ => hand_substitute(hy, hx, hu, ahead)),
                _ => dispatch!(level, _ => hand_gradient(hu, hx, &edges, ahead)),
            }
        });
        println!(
            "{kind}: the generated loop takes {:.2} times as long as the best hand-written one",
            times[1..].iter().fold(0.0, |worst, time| time.recip().max(worst))
        );
    }

    // On vectors of the mixed solver's size, so that the unfused loops cannot live in cache.
    let [mut p, mut r, mut v] = <[[Field<W3>; 4]; 3]>::zeros(&mesh);
    let times = ratios(&mut triad, 2, |variant| {
        context.with_schedule(context.schedule().fusion(variant == 0), || {
            invoke! {
                axpy(&mut r, -0.5, &v);
                aypx(&mut p, 0.5, &r);
                axpy(&mut v, 0.1, &p);
                let _product = dot(&r, &v);
            }
        });
    });
    println!("three updates and a dot product: fused is {:.2} times as fast as unfused", times[1]);
    Ok(())
}
