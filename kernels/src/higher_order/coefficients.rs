//! The reference state at the nodes, and the operator's coefficients that follow from it.

use super::Order;
use super::element::{Element, Table, outwards};
use super::order::{LINES, POINTS, SIDES};
use super::terms::{around_level, around_node, band};
use super::vectors::{AtFluxes, many};
use crate::atmospheres::Air;
use crate::constants::{EXNER_POWER, GAS_CONSTANT, GRAVITY, HEAT_CAPACITY, KAPPA};
use crate::geometry::{interpolation_weights, radius};
use crate::linear::Implicit;
use pilaster::matrices::add_product;
use pilaster::prelude::*;

/// A function of position and height.
pub type Atmosphere<'a> = &'a (dyn Fn(Vec3, f64) -> Air + Sync);

/// The reference state on each line, and the nodes' volumes.
#[derive(Debug, Fields)]
pub struct Reference {
    /// ρ
    pub density: Field<Many<W3>>,
    /// θ
    pub theta: Field<Many<Wtheta>>,
    /// Π
    pub exner: Field<Many<W3>>,
    /// V
    pub volume: Field<Many<W3>>,
}

impl Reference {
    /// Samples an atmosphere on the mesh of sub-layers.
    pub fn new(mesh: &Mesh, element: &Element, atmosphere: Atmosphere) -> Self {
        let lines = element.order.lines();
        let [density, exner, volume] = [(); 3].map(|()| many(mesh, lines));
        let mut air = Self { density, theta: many(mesh, lines), exner, volume };
        let depth = element.profile(mesh, |layer, c| element.volume(layer, c));
        invoke! { sample_lines(&mut air, column_volume = &depth, element = element, atmosphere = atmosphere); }
        air
    }
}

#[kernel]
fn sample_lines(
    air: Write<Reference>,
    column: Column,
    column_volume: PerLayer,
    element: &Element,
    atmosphere: &(dyn Fn(Vec3, f64) -> Air + Sync),
) {
    let [areas, _] = element.areas(&column.chart());
    for line in 0..element.order.lines() {
        let position = element.position(&column.chart(), line);
        for k in 0..column.layer_count() + 1 {
            air.theta[line][k] = atmosphere(position, element.level_height(k)).theta;
        }
        for k in 0..column.layer_count() {
            let here = atmosphere(position, element.node_height(k));
            air.density[line][k] = here.density();
            air.exner[line][k] = here.exner;
            air.volume[line][k] = areas[line] * column_volume[k];
        }
    }
}

bundle! {
    /// A node's pressure row. Each coefficient includes the row's weight.
    pub struct PressureRow<T> {
        /// √(ρ c²/V)
        pub weight: Field<Many<W3>, T>,
        /// Of D F: 1/ρ.
        pub outflow: Field<Many<W3>, T>,
        /// Of the upward flux at the node: t ω (∂θ/∂ζ)/θ.
        pub buoyancy: Field<Many<W3>, T>,
        /// Of Π′: (1−κ)/κ · V/Π.
        pub compression: Field<Many<W3>, T>,
    }
}

bundle! {
    /// The matrices of each column, listed by their columns.
    pub struct Matrices<T> {
        /// m + t c
        pub block: Field<Many<PerColumn>, T>,
        /// t d
        pub tilt: Field<Many<PerColumn>, T>,
        /// Its transpose.
        pub lift: Field<Many<PerColumn>, T>,
    }
}

/// The operator's coefficients in precision `T`.
#[derive(Debug, Fields)]
pub struct Coefficients<T: Real = f64> {
    /// The orders.
    pub order: Order,
    /// τ_ρ Δt
    pub step: T,
    /// The weights of the momentum rows, √(ρ_f/M̊). They are zero where there is no flux.
    pub weight: AtFluxes<T>,
    /// t c_p θ_f
    pub gradient: AtFluxes<T>,
    /// t ρ_f
    pub density: AtFluxes<T>,
    /// The pressure rows.
    pub row: PressureRow<T>,
    /// The horizontal part of the momentum block.
    pub matrices: Matrices<T>,
    /// The vertical part. Datum j·lines + i couples each level of line i with the one j above it.
    pub mass: Field<Many<W2V>, T>,
    /// 1/(Δ ω)
    pub per_thickness: Profile<T>,
    /// Div along a row of side fluxes.
    pub side_divergence: Table<T>,
    /// Div along a line.
    pub divergence: Profile<[T; 6]>,
    /// Its transpose.
    pub push: Profile<[T; 6]>,
    /// From values on levels to those at the nodes.
    pub to_nodes: Profile<[T; 6]>,
    /// w
    pub tilt: Profile<[T; 6]>,
    /// The transpose of Δ ω w.
    pub lift: Profile<[T; 6]>,
}

impl<T: Real> Coefficients<T> {
    fn blank(mesh: &Mesh, element: &Element, step: f64) -> Self {
        let (order, up) = (element.order, &element.up);
        let (lines, sides) = (order.lines(), order.sides());
        let [weight, outflow, buoyancy, compression] = [(); 4].map(|()| many(mesh, lines));
        let [block, tilt, lift] = [sides, lines, lines].map(|count| many(mesh, sides * count));
        Self {
            order,
            step: T::of(step),
            weight: AtFluxes::new(mesh, order),
            gradient: AtFluxes::new(mesh, order),
            density: AtFluxes::new(mesh, order),
            row: PressureRow { weight, outflow, buoyancy, compression },
            matrices: Matrices { block, tilt, lift },
            mass: many(mesh, lines * (order.up() + 1)),
            per_thickness: element.profile(mesh, |layer, c| element.thickness(layer, c).recip()),
            side_divergence: element.side_divergence(),
            divergence: element.to_nodes(mesh, |_, c, m| up.divergence(c, m)),
            push: element.to_levels(mesh, |_, c, m| up.divergence(c, m)),
            to_nodes: element.to_nodes(mesh, |_, c, m| up.phi(m, up.nodes[c])),
            tilt: element.to_nodes(mesh, |layer, c, m| element.tilt(layer, c, m)),
            lift: element
                .to_levels(mesh, |l, c, m| element.thickness(l, c) * element.tilt(l, c, m)),
        }
    }

    /// The mesh of sub-layers.
    pub fn mesh(&self) -> &Mesh {
        self.mass.mesh()
    }
}

impl Coefficients {
    /// For a planet that turns with the vector `rotation`.
    pub fn new(element: &Element, air: &Reference, rotation: Vec3, t: Implicit) -> Self {
        let (mesh, order) = (air.density.mesh(), element.order);
        let (mut a, nodes) = (Self::blank(mesh, element, t.density), Nodes::new(element, air, t));
        let [theta, density, lumped] = [(); 3].map(|()| many(mesh, order.sides()));
        let (mut own, bands) =
            (OwnSides { theta, density, lumped }, LevelBands::new(mesh, element));
        let to_sides = element.to_sides(order.sides());
        invoke! {
            pressure_rows(&mut a.row, air, &nodes, t);
            column_matrices(&mut a.matrices, element, 2.0 * t.momentum * rotation);
            own_sides(&mut own, &nodes, &a.matrices.block, &a.per_thickness, &to_sides[..], order);
            shared_sides(&mut a.weight.side, &mut a.gradient.side, &mut a.density.side, &own, order, t);
            level_masses(&mut a.mass, &nodes.stiffness, &bands);
            level_values(&mut a.weight.vertical, &mut a.density.vertical, &nodes, &a.mass, &bands, t);
            level_gradients(&mut a.gradient.vertical, &air.theta, t);
        }
        a
    }

    /// The same in single precision.
    pub fn rounded(&self, element: &Element) -> Coefficients<f32> {
        let mut a = Coefficients::blank(self.mesh(), element, self.step);
        invoke! {
            convert(&mut a.weight, &self.weight);
            convert(&mut a.gradient, &self.gradient);
            convert(&mut a.density, &self.density);
            convert(&mut a.row, &self.row);
            convert(&mut a.matrices, &self.matrices);
            convert(&mut a.mass, &self.mass);
        }
        a
    }
}

/// What the reference state gives at the nodes.
#[derive(Fields)]
pub struct Nodes {
    theta: Field<Many<W3>>,
    /// ω ∂θ/∂ζ
    rise: Field<Many<W3>>,
    log_density: Field<Many<W3>>,
    /// A′ (1 + t² N²)
    pub stiffness: Field<Many<W3>>,
}

/// The bands that give them.
#[derive(Fields)]
struct NodeBands {
    value: Profile<[f64; 6]>,
    rise: Profile<[f64; 6]>,
    /// N² is the rise of θ times (`gravity`/θ + `drop` of Π). At vertical order 0 only the second term is there.
    gravity: Profile<f64>,
    drop: Profile<[f64; 6]>,
}

impl Nodes {
    /// Works them out.
    pub fn new(element: &Element, air: &Reference, t: Implicit) -> Self {
        let (mesh, order, up) = (air.density.mesh(), element.order, &element.up);
        let by_pressure = order.up() == 1 && mesh.layers() > 1;
        let gravity = |layer, c: usize| match order.up() {
            1 if by_pressure => 0.0,
            1 => GRAVITY,
            _ => {
                GRAVITY * (radius(mesh.domain(), 0.0) / element.radius(layer, up.nodes[c])).powi(2)
            }
        };
        let drop = |levels: &Levels, k| {
            let [[a, b, c, d], [e, f, g, h]] = [k, k + 1].map(|k| interpolation_weights(levels, k));
            let scale = if by_pressure { HEAT_CAPACITY / levels.thickness(k).powi(2) } else { 0.0 };
            [a, b - e, c - f, d - g, -h, 0.0].map(|weight| scale * weight)
        };
        let bands = NodeBands {
            value: element.to_nodes(mesh, |_, c, m| up.phi(m, up.nodes[c])),
            rise: element.to_nodes(mesh, |_, c, m| up.divergence(c, m)),
            gravity: element.profile(mesh, |l, c| gravity(l, c) / element.thickness(l, c)),
            drop: Profile::of_layers(mesh, drop),
        };
        let [theta, rise, log_density, stiffness] = [(); 4].map(|()| many(mesh, order.lines()));
        let mut nodes = Self { theta, rise, log_density, stiffness };
        invoke! { node_values(&mut nodes, air, &bands, element, t); }
        nodes
    }
}

#[kernel]
fn node_values(
    nodes: Write<Nodes>,
    air: Read<Reference>,
    bands: Read<NodeBands>,
    column: Column,
    element: &Element,
    t: Implicit,
) {
    let ([_, inverse_areas], order) = (element.areas(&column.chart()), element.order);
    for line in 0..order.lines() {
        for k in column.layers() {
            let levels = around_node(air.theta[line], k);
            let (theta, rise) =
                (band(bands.value[k], levels, order), band(bands.rise[k], levels, order));
            let drop = band(bands.drop[k], around_node(air.exner[line], k), order);
            let squared = rise * (bands.gravity[k] / theta + drop);
            nodes.theta[line][k] = theta;
            nodes.rise[line][k] = rise;
            nodes.log_density[line][k] = air.density[line][k].ln();
            nodes.stiffness[line][k] = inverse_areas[line] * (1.0 + t.momentum * t.theta * squared);
        }
    }
}

#[kernel]
fn pressure_rows(row: Write<PressureRow>, air: Read<Reference>, nodes: Read<Nodes>, t: Implicit) {
    for line in 0..air.density.count() {
        for k in air.density.layers() {
            let (density, exner) = (air.density[line][k], air.exner[line][k]);
            let (theta, volume) = (nodes.theta[line][k], air.volume[line][k]);
            let weight = (GAS_CONSTANT / (1.0 - KAPPA) * density * theta * exner / volume).sqrt();
            row.weight[line][k] = weight;
            row.outflow[line][k] = weight / density;
            row.buoyancy[line][k] = weight * t.theta * nodes.rise[line][k] / theta;
            row.compression[line][k] = weight * EXNER_POWER * volume / exner;
        }
    }
}

#[kernel]
fn column_matrices(matrices: Write<Matrices>, column: Column, element: &Element, turning: Vec3) {
    let (found, order) = (element.matrices(&column.chart(), turning), element.order);
    for i in 0..matrices.block.count() {
        matrices.block[i] = found.block[i];
    }
    for i in 0..matrices.tilt.count() {
        matrices.tilt[i] = found.tilt[i];
        matrices.lift[i % order.sides() * order.lines() + i / order.sides()] = found.tilt[i];
    }
}

/// What one cell makes of θ, ρ and M̊ at its side fluxes.
#[derive(Fields)]
struct OwnSides {
    theta: Field<Many<W3>>,
    density: Field<Many<W3>>,
    lumped: Field<Many<W3>>,
}

/// A row's sum stands in for it. In a much distorted cell that sum could vanish, so it is at least this share of the diagonal.
const LEAST_LUMPED: f64 = 0.5;

/// The sum of each side flux's row of the block, over its own row of fluxes. Those entries have no Coriolis term.
fn lumped_sides(order: Order, block: &[f64]) -> [f64; SIDES] {
    let mut lumped = [0.0; SIDES];
    for (axis, j) in order.rows() {
        for m in 0..=order.across() {
            let own = order.flux(axis, j, m);
            let entry =
                |n| outwards(m) * outwards(n) * block[order.flux(axis, j, n) * order.sides() + own];
            lumped[own] = (0..=order.across()).map(entry).sum::<f64>().max(LEAST_LUMPED * entry(m));
        }
    }
    lumped
}

#[kernel]
fn own_sides(
    own: Write<OwnSides>,
    nodes: Read<Nodes>,
    block: Read<Many<PerColumn>>,
    per_thickness: PerLayer,
    to_sides: &[f64],
    order: Order,
) {
    let (lumped, sides, lines) =
        (lumped_sides(order, block.as_slice()), order.sides(), order.lines());
    for k in nodes.theta.layers() {
        let (mut theta, mut log_density) = ([Pack::ZERO; SIDES], [Pack::ZERO; SIDES]);
        let (mut thetas, mut logs) = ([Pack::ZERO; LINES], [Pack::ZERO; LINES]);
        for line in 0..lines {
            thetas[line] = nodes.theta[line][k];
            logs[line] = nodes.log_density[line][k];
        }
        add_product(&mut theta[..sides], to_sides, &thetas[..lines]);
        add_product(&mut log_density[..sides], to_sides, &logs[..lines]);
        for i in 0..sides {
            own.theta[i][k] = theta[i];
            own.density[i][k] = log_density[i].exp();
            own.lumped[i][k] = lumped[i] * per_thickness[k];
        }
    }
}

/// On a face between two columns, θ and ρ are the means of their values, and M̊ is the sum.
#[kernel]
fn shared_sides(
    weight: Write<Many<W3>>,
    gradient: Write<Many<W3>>,
    density: Write<Many<W3>>,
    own: Cross<OwnSides>,
    column: Column,
    order: Order,
    t: Implicit,
) {
    let n = order.across();
    for i in 0..order.sides() {
        let side = Face::SIDES[i / n % 4];
        let is_wall = i < order.rim() && column.is_wall(side);
        let (share, open) =
            (if i < order.rim() && !is_wall { 0.5 } else { 0.0 }, f64::from(!is_wall));
        let back = own.theta.adjacent_face(side);
        let theirs = back as usize * n + order.facing(side, i % n, back);
        for k in weight.layers() {
            let theta =
                (1.0 - share) * own.theta.centre()[i][k] + share * own.theta[side][theirs][k];
            let mean =
                (1.0 - share) * own.density.centre()[i][k] + share * own.density[side][theirs][k];
            let lumped = own.lumped.centre()[i][k] + 2.0 * share * own.lumped[side][theirs][k];
            weight[i][k] = open * (mean / lumped).sqrt();
            gradient[i][k] = t.momentum * HEAT_CAPACITY * theta;
            density[i][k] = t.density * mean;
        }
    }
}

/// The bands that take the nodes' values to the levels.
#[derive(Fields)]
struct LevelBands {
    order: Order,
    /// From the stiffness to each diagonal of the mass matrix.
    mass: [Profile<[f64; 6]>; POINTS + 1],
    /// The polynomial of the cell below a level, if it is that cell's top.
    below: Profile<[f64; 6]>,
    /// That of its other cell.
    above: Profile<[f64; 6]>,
    /// The shares of those two.
    shares: Profile<[f64; 2]>,
}

impl LevelBands {
    fn new(mesh: &Mesh, element: &Element) -> Self {
        let (up, top) = (&element.up, element.order.up());
        let diagonal = |j| {
            element.to_levels(
                mesh,
                |l, c, m| if m + j <= top { element.mass(l, c, [m, m + j]) } else { 0.0 },
            )
        };
        let polynomial = |is_below| {
            element.to_levels(mesh, |_, c, m| {
                f64::from((m == top) == is_below) * up.sigma(c, up.ends[m])
            })
        };
        let shares = Profile::of_levels(mesh, |levels, k| match k {
            _ if k == levels.layers() => [1.0, 0.0],
            _ if k > 0 && k % top == 0 => [0.5, 0.5],
            _ => [0.0, 1.0],
        });
        let (mass, [below, above]) = (std::array::from_fn(diagonal), [true, false].map(polynomial));
        Self { order: element.order, mass, below, above, shares }
    }
}

#[kernel]
fn level_masses(mass: Write<Many<W2V>>, stiffness: Read<Many<W3>>, bands: Read<LevelBands>) {
    for datum in 0..mass.count() {
        let (j, line) = (datum / stiffness.count(), datum % stiffness.count());
        for k in mass.levels() {
            mass[datum][k] = band(bands.mass[j][k], around_level(stiffness[line], k), bands.order);
        }
    }
}

#[kernel]
fn level_values(
    weight: Write<Many<W2V>>,
    density: Write<Many<W2V>>,
    nodes: Read<Nodes>,
    mass: Read<Many<W2V>>,
    bands: Read<LevelBands>,
    t: Implicit,
) {
    for line in 0..weight.count() {
        for k in weight.levels() {
            let (logs, [lower, upper]) =
                (around_level(nodes.log_density[line], k), bands.shares[k]);
            let mean = lower * band(bands.below[k], logs, bands.order).exp()
                + upper * band(bands.above[k], logs, bands.order).exp();
            let sum = times_mass(mass, [Pack::splat(1.0); 7], line, bands.order, k);
            let lumped = sum.max(LEAST_LUMPED * mass[line][k]);
            weight[line][k] = select(k.is_interior(), (mean / lumped).sqrt(), 0.0);
            density[line][k] = t.density * mean;
        }
    }
}

#[kernel]
fn level_gradients(gradient: Write<Many<W2V>>, theta: Read<Many<Wtheta>>, t: Implicit) {
    for line in 0..gradient.count() {
        for k in gradient.levels() {
            gradient[line][k] = t.momentum * HEAT_CAPACITY * theta[line][k];
        }
    }
}

/// A level's row of the vertical [mass matrix](Coefficients::mass), times the fluxes from k − 3 to k + 3.
#[helper]
pub fn times_mass<T: Real>(
    mass: Read<Many<W2V>, T>,
    w: [T; 7],
    line: usize,
    order: Order,
    k: Layer,
) -> T {
    let first = mass[order.lines() + line];
    let mut sum = mass[line][k] * w[3] + first[k - 1] * w[2] + first[k] * w[4];
    if order.up() > 1 {
        let second = mass[2 * order.lines() + line];
        sum = sum + second[k - 2] * w[1] + second[k] * w[5];
    }
    if order.up() > 2 {
        let third = mass[3 * order.lines() + line];
        sum = sum + third[k - 3] * w[0] + third[k] * w[6];
    }
    sum
}
