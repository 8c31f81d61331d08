//! What each of the [`kernels`](crate::kernels) means: plain loops over whole fields, one layer
//! after another. A twin gets the call's fields in order, and gives its reductions.

use crate::evaluator::Scene;
use crate::values::Values;

const WEST: usize = 0;
const EAST: usize = 1;
const SOUTH: usize = 2;
const NORTH: usize = 3;

fn wrap(value: f64) -> f64 {
    ((value as i64 + 50).rem_euclid(101) - 50) as f64
}

fn weight(index: usize) -> f64 {
    (index + 1) as f64
}

/// The weighted sum of a layer's unknowns on some columns.
fn weighed(x: &Values, columns: &[usize], k: i32) -> f64 {
    let mut total = 0.0;
    for (i, &column) in columns.iter().enumerate() {
        for dof in x.dofs() {
            total += weight(i + dof) * x.at(column, dof, k);
        }
    }
    total
}

fn split<const N: usize>(fields: &mut [Values]) -> &mut [Values; N] {
    fields.try_into().expect("the catalogue lists as many fields as the twin takes")
}

pub fn read(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        y.put(c, 0, k, wrap(s.a + weighed(x, &[c], k + s.by)));
    }
    vec![]
}

pub fn write(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        for dof in y.dofs() {
            y.put(c, dof, k, wrap(weight(dof) * x.at(c, 0, k) + s.a));
        }
    }
    vec![]
}

pub fn write_one_dof(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        y.put(c, 0, k, wrap(x.at(c, 0, k) + s.a));
    }
    vec![]
}

pub fn inc(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        for dof in y.dofs() {
            y.add(c, dof, k, wrap(weight(dof) * x.at(c, 0, k) + s.a));
        }
    }
    vec![]
}

pub fn read_inc(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y] = split(fields);
    let old = y.clone();
    for (c, k) in s.cells() {
        for (dof, opposite) in y.dofs().zip(y.dofs().rev()) {
            y.add(c, dof, k, wrap(weight(dof) * old.at(c, opposite, k + s.by) + s.a));
        }
    }
    vec![]
}

pub fn read_write(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        for dof in y.dofs() {
            y.put(c, dof, k, wrap(weight(dof + 1) * y.at(c, dof, k) + x.at(c, 0, k) + s.a));
        }
    }
    vec![]
}

/// Writes each unknown in turn, through all layers, from some columns of another field.
fn write_from(s: &Scene, fields: &mut [Values], sources: impl Fn(usize) -> Vec<usize>) -> Vec<f64> {
    let [y, x] = split(fields);
    for c in s.columns() {
        let sources = sources(c);
        let totals: Vec<f64> = (0..s.layers).map(|k| weighed(x, &sources, k + s.by)).collect();
        for dof in y.dofs() {
            for (k, total) in (0..).zip(&totals) {
                y.put(c, dof, k, wrap(s.a + weight(dof) + total));
            }
        }
    }
    vec![]
}

/// Adds to each unknown from some columns of another field.
fn add_from(s: &Scene, fields: &mut [Values], sources: &[Vec<usize>]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        let total = s.a + weighed(x, &sources[c], k + s.by);
        for dof in y.dofs() {
            y.add(c, dof, k, wrap(weight(dof) * total));
        }
    }
    vec![]
}

pub fn cross<const N: usize>(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    write_from(s, fields, |c| (0..4 * N).map(|arm| s.grid.walk(c, arm % 4, 1 + arm / 4)).collect())
}

pub fn region<const N: usize>(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    add_from(s, fields, &s.grid.regions[N - 1])
}

pub fn children(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    add_from(s, fields, &s.grid.children)
}

pub fn parent(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    write_from(s, fields, |c| vec![s.grid.parents[c]])
}

pub fn both(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for ([(c, side), (ahead, _)], k) in s.side_faces() {
        let value = wrap(s.a + weighed(x, &[c, ahead], k + s.by));
        y.put(c, side, k, y.outward(side) * value);
    }
    vec![]
}

pub fn multi_swap(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y] = split(fields);
    // Each datum has a bottom and a top, so the second's bottom is unknown 2.
    for (c, k) in s.levels() {
        let (first, second) = (y.at(c, 0, k), y.at(c, 2, k));
        y.put(c, 0, k, wrap(second + s.a));
        y.put(c, 2, k, wrap(first - second));
    }
    vec![]
}

pub fn faces(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        for face in 0..6 {
            y.put(c, face, k, y.outward(face) * wrap(weight(face) * x.at(c, 0, k) + s.a));
        }
    }
    vec![]
}

pub fn divergence(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, u] = split(fields);
    let mut total = 0.0;
    for (c, k) in s.cells() {
        let outflow = (0..6).map(|face| u.outward(face) * u.at(c, face, k)).sum();
        y.add(c, 0, k, -wrap(outflow));
        total += outflow;
    }
    vec![total]
}

pub fn upwind(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [flux, w, q] = split(fields);
    let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
    for (c, k) in s.levels() {
        let w = w.at(c, 0, k);
        let carried = q.at(c, 0, if w > 0.0 { k - 1 } else { k });
        let inside = if 0 < k && k < s.layers { w } else { 1.0 };
        flux.put(c, 0, k, wrap(inside + carried + f64::from(k)));
        (least, most) = (least.min(w + 60.0), most.max(carried - 60.0));
    }
    vec![least, most]
}

pub fn blend(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        y.put(c, 0, k, wrap(2.0 * y.at(c, 0, k) + x.at(c, 0, k) + s.a * s.profile(k)));
    }
    vec![]
}

pub fn slant(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x, beside] = split(fields);
    for (c, k) in s.cells() {
        let own = x.at(c, 0, k + 1) + 2.0 * x.at(c, 0, k - 2) + s.profile(k - 1);
        let east = beside.at(s.grid.walk(c, EAST, 1), 0, k + 2);
        y.put(c, 0, k, wrap(own + 3.0 * east + 4.0 * beside.at(c, 0, k - 1)));
    }
    vec![]
}

pub fn running_sum(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for c in s.columns() {
        let mut total = s.a;
        for k in 0..s.layers {
            total += x.at(c, 0, k);
            y.put(c, 0, k, wrap(total));
        }
    }
    vec![]
}

pub fn previous(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y] = split(fields);
    let old = y.clone();
    for (c, k) in s.levels() {
        let old = |k| if k < 0 { s.a } else { old.at(c, 0, k) };
        y.put(c, 0, k, wrap(old(k) + old(k - 1) + 2.0 * old(k - 2)));
    }
    vec![]
}

pub fn overburden(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for c in s.columns() {
        for k in (0..s.layers).rev() {
            y.put(c, 0, k, wrap(y.at(c, 0, k + 1) + x.at(c, 0, k) + s.profile(k)));
        }
    }
    vec![]
}

pub fn two_sweeps(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for c in s.columns() {
        let out = |side, k| x.outward(side) * x.at(c, side, k);
        let upto = |k| s.a + (0..=k).map(|j| out(NORTH, j + 1) - out(WEST, j) - s.a).sum::<f64>();
        for k in 0..s.layers {
            let value = wrap(upto(k) + s.profile(k) + upto(s.layers - 1));
            y.add(c, SOUTH, k, y.outward(SOUTH) * value);
        }
    }
    vec![]
}

pub fn descend(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    let mut total = 0.0;
    for c in s.columns() {
        let (east, mut value) = (s.grid.walk(c, EAST, 1), y.at(c, 0, s.layers));
        for k in (0..=s.layers).rev() {
            if k < s.layers {
                value += x.at(c, 0, k - 1) - x.at(east, 0, k);
            }
            y.put(c, 0, k, wrap(value));
            total += wrap(value);
        }
    }
    vec![total]
}

pub fn scratch(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y] = split(fields);
    let old = y.clone();
    for (c, k) in s.cells() {
        let work = |k| if s.has_layer(k) { old.at(c, 0, k) + weight(c) } else { 0.0 };
        y.put(c, 0, k, wrap(work(k + s.by) + 2.0 * work(k + 1) + s.a));
    }
    vec![]
}

pub fn narrow(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for (c, k) in s.cells() {
        y.put(c, 0, k, wrap(x.at(s.grid.walk(c, NORTH, 1), 0, k + s.by) - x.at(c, 0, k)));
    }
    vec![]
}

pub fn pair_cross(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, first, second] = split(fields);
    for (c, k) in s.cells() {
        let (west, south) = (s.grid.walk(c, WEST, 1), s.grid.walk(c, SOUTH, 1));
        y.put(c, 0, k, wrap(first.at(west, 0, k) + 2.0 * second.at(south, 0, k + 1)));
    }
    vec![]
}

pub fn pair_inc(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [first, second, x] = split(fields);
    for (c, k) in s.cells() {
        first.add(c, EAST, k, first.outward(EAST) * wrap(x.at(c, 0, k)));
        second.add(c, SOUTH, k, -second.outward(SOUTH) * wrap(x.at(c, 0, k - 1)));
    }
    vec![]
}

pub fn edge_update(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, u] = split(fields);
    let mut total = 0.0;
    for ([behind @ (c, side), ahead], k) in s.side_faces() {
        let flux = |k| u.outward(side) * u.at(c, side, k);
        let extra = weight(ahead.1) + if behind == ahead { 7.0 } else { 0.0 };
        y.put(c, side, k, wrap(2.0 * y.at(c, side, k) + flux(k + 1) + extra));
        total += flux(k);
    }
    vec![total]
}

pub fn edge_inc(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for ([(c, side), _], k) in s.side_faces() {
        let value = wrap(x.at(c, side, k - 1) + s.profile(k - 1) + x.at(c, side, k));
        y.add(c, side, k, y.outward(side) * value);
    }
    vec![]
}

pub fn edge_read_inc(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y] = split(fields);
    let old = y.clone();
    for ([(c, side), _], k) in s.side_faces() {
        let sign = y.outward(side);
        y.add(c, side, k, sign * wrap(2.0 * sign * old.at(c, side, k + s.by) + s.a));
    }
    vec![]
}

pub fn column_write(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for c in s.columns() {
        y.put(c, 0, 0, (0..s.layers).map(|k| wrap(weight(k as usize) * x.at(c, 0, k))).sum());
    }
    vec![]
}

pub fn column_inc(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for c in s.columns() {
        y.add(c, 0, 0, wrap(weighed(x, &[c], 0) + s.a));
    }
    vec![]
}

pub fn column_stencils(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x, e] = split(fields);
    for c in s.columns() {
        let around = weighed(x, &s.grid.regions[0][c], 0) + e.at(s.grid.walk(c, EAST, 1), NORTH, 0);
        y.put(c, 0, 0, wrap(2.0 * y.at(c, 0, 0) + around));
    }
    vec![]
}

pub fn column_spread(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, count, x] = split(fields);
    for c in s.columns() {
        count.add(c, 0, 0, s.a);
        for k in 0..s.layers {
            y.add(c, WEST, k, y.outward(WEST) * wrap(x.at(c, 0, 0) + s.a));
        }
    }
    vec![]
}

pub fn column_children(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x, e] = split(fields);
    for c in s.columns() {
        let children = &s.grid.children[c];
        let edges = e.at(children[0], EAST, 0) + 2.0 * e.at(children[3], SOUTH, 0);
        y.put(c, 0, 0, wrap(weighed(x, children, 0) + edges));
    }
    vec![]
}

pub fn column_parent(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x, e] = split(fields);
    for (c, k) in s.cells() {
        let parent = s.grid.parents[c];
        y.put(c, 0, k, wrap(x.at(parent, 0, 0) + weighed(e, &[parent], 0)));
    }
    vec![]
}

pub fn per_edge_write(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, x] = split(fields);
    for &[(c, side), (ahead, _)] in &s.grid.edges {
        y.put(c, side, 0, wrap(weighed(x, &[c, ahead], 0) + s.a));
    }
    vec![]
}

pub fn per_edge_update(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let [y, z, x] = split(fields);
    for &[(c, side), _] in &s.grid.edges {
        y.put(c, side, 0, wrap(2.0 * y.at(c, side, 0) + x.at(c, side, 0)));
        z.add(c, side, 0, wrap(x.at(c, side, 0) + s.a));
    }
    vec![]
}

/// Updates each unknown of the first half of the fields from its like in the second half.
fn pointwise(fields: &mut [Values], update: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let (ys, xs) = fields.split_at_mut(fields.len() / 2);
    for (y, x) in ys.iter_mut().zip(xs) {
        y.unknowns.iter_mut().zip(&x.unknowns).for_each(|(y, &x)| *y = update(*y, x));
    }
    vec![]
}

pub fn mix(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    pointwise(fields, |y, x| wrap(2.0 * y + s.a * x))
}

pub fn accumulate(s: &Scene, fields: &mut [Values]) -> Vec<f64> {
    pointwise(fields, |y, x| y + wrap(s.a * x))
}

pub fn copy(_: &Scene, fields: &mut [Values]) -> Vec<f64> {
    pointwise(fields, |_, x| x)
}

pub fn clear(_: &Scene, fields: &mut [Values]) -> Vec<f64> {
    fields[0].unknowns.fill(0.0);
    vec![]
}

pub fn measure(_: &Scene, fields: &mut [Values]) -> Vec<f64> {
    let sizes = || fields.iter().flat_map(|x| &x.unknowns).map(|x| x.abs());
    let least = sizes().fold(f64::INFINITY, f64::min) + 1.0;
    vec![sizes().sum(), least, -least]
}
