//! What the referee notices in a kernel's own loads and stores.
//!
//! A kernel's plain copy reports them here. A read of an unset value is a panic. A slip that released
//! programs may rely on keeps its value, and gets one warning for its line.

use super::blame::argument;
use super::fault::raise;
use super::plan::Step;
use crate::field::storage::{POISON, Storage, is_poison};
use crate::{Number, Plain};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::panic::Location;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

/// Two columns' values for one unknown agree if they are this close, as a share of the largest.
const ROUNDING: f64 = 1e-4;

type Line = &'static Location<'static>;

#[derive(Default)]
struct Watch {
    /// The members of groups that the kernel does not use. Its views still load their single values.
    idle: Vec<Rc<Storage>>,
    /// For each line that has read beyond its column, an address in the argument, and the index.
    outside: BTreeMap<Line, (usize, isize)>,
    /// The shared unknowns that this call has written: an earlier column's value, if any, and its own.
    written: FxHashMap<usize, (Option<f64>, f64, Line)>,
    /// For each line that writes them, the largest magnitude, and the address and values that differ most.
    clashes: BTreeMap<Line, (f64, usize, [f64; 2])>,
}

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

fn watching(note: impl FnOnce(&mut Watch)) {
    WATCH.with_borrow_mut(|watch| watch.as_mut().map(note));
}

/// Whether a value is one that the checking mode has put where there is none.
#[inline(always)]
pub(crate) fn is_unset<T: Number>(value: T) -> bool {
    const WORD: u32 = u32::from_ne_bytes(POISON);
    match const { size_of::<T>() } {
        8 => bytemuck::cast::<T, u64>(value) == u64::from(WORD) << 32 | u64::from(WORD),
        _ => bytemuck::cast::<T, u32>(value) == WORD,
    }
}

/// It never returns, so the compiler need not fear what it writes.
#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn refuse_unset(address: usize, layer: Option<usize>) -> ! {
    raise(
        address,
        "is read where it is unset: start from `Field::zeros`, or write it first".into(),
        layer,
    )
}

/// Checks the value of a single-layer field.
#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn read_single<E: Plain>(address: usize, value: E) {
    let is_used = |watch: &Watch| !watch.idle.iter().any(|field| field.holds(address));
    if is_poison(bytemuck::bytes_of(&value))
        && WATCH.with_borrow(|it| it.as_ref().is_some_and(is_used))
    {
        refuse_unset(address, None)
    }
}

/// Notes a read beyond the column that does not look meant.
#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn outside(address: usize, index: isize) {
    let line = Location::caller();
    watching(|watch| _ = watch.outside.entry(line).or_insert((address, index)));
}

/// Notes a `Write` of an unknown that other columns may have. The referee has poisoned its field.
#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn write<T: Number>(address: usize, old: T, new: T) {
    let (line, old) = (Location::caller(), (!is_unset(old)).then(|| old.to_f64()));
    watching(|watch| {
        let earlier = watch.written.get(&address).map_or(old, |first| first.0);
        watch.written.insert(address, (earlier, new.to_f64(), line));
    });
}

/// Compares what a call has left in shared unknowns with what it found there.
pub(crate) fn end_of_call() {
    watching(|Watch { written, clashes, .. }| {
        for (address, (old, new, line)) in written.drain() {
            let (largest, place, pair) = clashes.entry(line).or_default();
            *largest = largest.max(new.abs());
            if let Some(old) = old.filter(|old| (old - new).abs() > (pair[0] - pair[1]).abs()) {
                (*place, *pair) = (address, [old, new]);
            }
        }
    });
}

/// Runs a step's plain copy on this thread, and warns of its slips.
pub(super) fn during(step: &Step, run: impl FnOnce()) {
    struct Stop;
    impl Drop for Stop {
        fn drop(&mut self) {
            WATCH.take();
        }
    }
    let uses = step.uses;
    let idle =
        uses.idle.iter().filter(|idle| !uses.fields.iter().any(|it| it.is_of_same_field(idle)));
    WATCH
        .set(Some(Watch { idle: idle.map(|it| it.storage.clone()).collect(), ..Watch::default() }));
    let _stop = Stop;
    run();
    let Watch { outside, clashes, .. } = WATCH.take().unwrap_or_default();
    for (line, (address, index)) in outside {
        let cure = "check the loop's range and the space, or clamp the index";
        warn(
            step,
            line,
            address,
            &format!("is read at k = {index}, beyond its column, and gives zero: {cure}"),
        );
    }
    // A loop over one colour leaves the old values in place, and the built-in means the last to decide.
    let is_meant = |line: Line| {
        step.header.colour.is_some()
            || step.header.name == "randomise" && line.file().ends_with("builtins.rs")
    };
    for (line, (largest, address, [old, new])) in clashes {
        if (old - new).abs() > ROUNDING * largest && !is_meant(line) {
            let cure = "`x[face]` counts a flux outwards on every face";
            let what = format!(
                "gets {old:e} from one column and {new:e} from another, at an unknown that they share, so the later decides: {cure}"
            );
            warn(step, line, address, &what);
        }
    }
}

fn warn(step: &Step, line: Line, address: usize, what: &str) {
    static WARNED: Mutex<BTreeSet<Line>> = Mutex::new(BTreeSet::new());
    let text =
        format!("warning: {}: {} {what}\n  at {line}", step.header.name, argument(step, address));
    step.mesh.context().record(&text);
    if WARNED.lock().unwrap_or_else(PoisonError::into_inner).insert(line) {
        // A reader that has left, such as `head`, is no reason to stop.
        let _ = writeln!(std::io::stderr(), "{text}");
    }
}
