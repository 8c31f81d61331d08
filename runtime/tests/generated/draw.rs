//! Drawing a trial from a seed. Every rank draws the same one.

use crate::catalogue::{CATALOGUE, Kernel, Use};
use crate::spaces::{Known, Shape};
use crate::trial::{Call, Ground, Name, Setting, Step, Trial};
use fastrand::Rng;
use pilaster::space::W3;
use pilaster::{Colouring, Context, Schedule};

/// The fields of a space on a mesh: few, so that calls depend on each other.
const FIELDS: usize = 3;
/// Cells times invokes in a trial, so that a large mesh takes no longer than a small one.
const WORK: usize = 20_000;

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn one_in(random: &mut Rng, odds: usize) -> bool {
    random.usize(..odds) == 0
}

fn setting(random: &mut Rng, ranks: usize) -> Setting {
    let periodic = [random.bool(), random.bool()];
    let ground = match random.usize(..20) {
        // Only from 256 columns on are several of them coloured together.
        0 => pick(random, &[Ground::Sphere(8), Ground::Plane([16, 16], periodic)]),
        1..7 => Ground::Sphere(pick(random, &[1, 2, 2, 3, 4, 4])),
        // A long strip gives each rank an interior, with few columns.
        _ => {
            let length = pick(random, &[1, 2, 3, 4, 5, 8, 8, 12, 16, 8 * ranks]);
            let mut columns = [length, pick(random, &[1, 2, 2, 2, 3, 4, 4, 8])];
            random.shuffle(&mut columns);
            Ground::Plane(columns, periodic)
        }
    };
    // Corners alone do not say how a narrower periodic plane joins up.
    let wide = match ground {
        Ground::Sphere(_) => true,
        Ground::Plane(columns, _) => (0..2).all(|axis| columns[axis] >= 3 || !periodic[axis]),
    };
    let threaded = one_in(random, 3);
    Setting {
        ground,
        scramble: (wide && random.bool()).then(|| random.u64(..1000)),
        layers: pick(random, &[1, 1, 2, 2, 3, 3, 5, 6, 7, 7, 8, 8, 9, 9, 14, 15, 16, 17, 24]),
        halo: pick(random, &[1, 2, 2, 3, 3, 4]),
        meshes: pick(random, &[1, 2, 2, 2, 3, 3]),
        threads: (0..ranks).map(|_| if threaded { random.usize(1..=3) } else { 1 }).collect(),
        fractions: one_in(random, 5),
    }
}

struct Drawer {
    random: Rng,
    setting: Setting,
    meshes: usize,
    kernels: Vec<&'static Kernel>,
    /// Whether the checking mode may be on. Then no unset value is read, or left unwritten.
    checks: bool,
}

impl Drawer {
    /// Keeps to the spaces of a few kernels, so that one call's output is often another's input.
    fn choose_kernels(&mut self) {
        let possible = CATALOGUE.iter().filter(|kernel| {
            kernel.fits(0, self.setting.halo)
                && (self.meshes > 1
                    || !kernel.has(Use::ReadsChildren) && !kernel.has(Use::ReadsParent))
                && !(self.checks && kernel.has(Use::WritesPart))
        });
        self.kernels = possible.collect();
        let mut shapes: Vec<&Shape> = vec![<W3 as Known>::SHAPE];
        for _ in 0..self.random.usize(1..=3) {
            shapes.extend(pick(&mut self.random, &self.kernels).fields.iter().map(|field| field.1));
        }
        self.kernels.retain(|kernel| kernel.fields.iter().all(|field| shapes.contains(&field.1)));
    }

    fn schedule(&mut self) -> Schedule {
        let random = &mut self.random;
        let schedule = Schedule::default()
            .task(pick(random, &[1, 2, 3, 8, 256]))
            .colouring(pick(random, &[Colouring::Tiles, Colouring::Columns, Colouring::Serial]))
            .fusion(!one_in(random, 6))
            .redundant_depth(pick(random, &[0, 0, 0, 0, 1, 1, 2, 4]))
            .wavefront(pick(random, &[0, 1, 1, 2, 5, 32]))
            .overlap(!one_in(random, 4))
            .checking(self.checks && random.bool());
        if one_in(random, 4) { schedule } else { schedule.tile(pick(random, &[1, 2, 3, 7])) }
    }

    /// A call on a mesh, or the nearest that suits its kernel, to follow others in an invoke.
    fn call(&mut self, level: usize, earlier: &[Call]) -> Call {
        let random = &mut self.random;
        loop {
            let kernel = pick(random, &self.kernels);
            let finest = usize::from(kernel.has(Use::ReadsChildren));
            let level =
                level.clamp(finest, self.meshes - 1 - usize::from(kernel.has(Use::ReadsParent)));
            let mut fields = Vec::new();
            for &(how, shape) in &kernel.fields {
                let level = level + usize::from(how == Use::ReadsParent)
                    - usize::from(how == Use::ReadsChildren);
                let free = (0..FIELDS).map(|number| Name { shape, level, number });
                let free: Vec<_> = free.filter(|name| !fields.contains(name)).collect();
                fields.push(pick(random, &free));
            }
            let untouched = earlier.iter().all(|call| !call.fields.contains(&fields[0]));
            let unset = match kernel.fields[0].0 {
                Use::WritesPart if !untouched => continue,
                Use::WritesPart => true,
                how => how == Use::Writes && untouched && one_in(random, 8),
            };
            let depth = pick(random, &[0, 0, 0, 0, 0, 0, 1, 1, 2, 3]);
            let depth = if kernel.fits(depth, self.setting.halo) { depth } else { 0 };
            let fraction = if self.setting.fractions { random.f64() } else { 0.0 };
            let a = pick(random, &[-3.0, -2.0, -1.0, 1.0, 2.0, 3.0]) + fraction;
            let by = pick(random, &[0, 0, 0, -1, -1, 1, 1, -2, 2, -8, 8]);
            return Call { kernel, level, fields, unset, a, by, depth };
        }
    }

    /// An invoke, and what is done to its fields before the next.
    fn round(&mut self, steps: &mut Vec<Step>) {
        let (mut level, mut calls) = (self.random.usize(..self.meshes), Vec::new());
        for _ in 0..self.random.usize(1..=6) {
            let call = self.call(level, &calls);
            level = pick(&mut self.random, &call.fields).level;
            calls.push(call);
        }
        let random = &mut self.random;
        let output = calls[random.usize(..calls.len())].fields[0];
        let invoke = Step::Invoke(calls);
        let name = pick(random, &invoke.names());
        steps.push(invoke);
        if one_in(random, 3) {
            steps.push(Step::Observe { name: output, directly: one_in(random, 6) });
        }
        steps.push(match random.usize(..32) {
            0..3 => Step::Renew { name, unset: !self.checks && !one_in(random, 4) },
            3..5 => {
                Step::Duplicate { to: Name { number: random.usize(..FIELDS), ..name }, from: name }
            }
            5..8 => Step::Fill(name, random.u64(..)),
            8..11 => Step::Reschedule(self.schedule()),
            _ => return,
        });
    }
}

pub fn draw(seed: u64, ranks: usize) -> Trial {
    let mut random = Rng::with_seed(seed);
    let setting = setting(&mut random, ranks);
    let mesh = setting.mesh(&Context::serial());
    let (meshes, checks) = (mesh.hierarchy().count(), one_in(&mut random, 5));
    let mut drawer = Drawer { random, setting, meshes, kernels: Vec::new(), checks };
    drawer.choose_kernels();
    let mut steps = vec![Step::Reschedule(drawer.schedule())];
    for _ in 0..(WORK / mesh.cells()).clamp(20, 120) {
        drawer.round(&mut steps);
    }
    Trial { seed, setting: drawer.setting, steps }
}
