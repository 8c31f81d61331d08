//! An invoke is its calls, one after another.

use crate::common::*;
use pilaster::prelude::*;
use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{ThreadId, current};

struct State {
    x: Field<W3>,
}

impl State {
    fn total(&self) -> f64 {
        sum(&self.x).run()
    }
}

fn normalise(x: &mut Field<W3>) -> impl Launch<Output = ()> + use<> {
    let total = sum(&*x).run();
    scale(x, 1.0 / total)
}

#[test]
fn an_argument_sees_the_earlier_calls_under_any_name() {
    let mesh = mesh(&sphere(1), 1);
    let (mut state, mut y) = (State { x: Field::zeros(&mesh) }, Field::<W3>::zeros(&mesh));
    let State { x } = &mut state;
    invoke! {
        set(x, 1.0);
        set(&mut y, state.total());
    }
    assert_eq!(max(&y).run(), 6.0);

    let x = &mut state.x;
    invoke! {
        set(x, 2.0);
        copy(&mut y, &state.x.clone());
        set(&mut state.x, 4.0);
        normalise(&mut state.x);
        let total = sum(&state.x);
        shift(&mut y, format!("{total:.3}").parse().unwrap());
    }
    assert_eq!(max(&y).run(), 3.0);
}

#[test]
fn the_calls_before_an_early_return_have_run() {
    fn half(x: &mut Field<W3>, y: &mut Field<W3>, value: Option<f64>) -> Option<()> {
        invoke! {
            set(x, 1.0);
            set(y, value?);
        }
        Some(())
    }
    let [mut x, mut y] = <[Field<W3>; 2]>::zeros(&mesh(&sphere(1), 1));
    assert_eq!((half(&mut x, &mut y, None), sum(&x).run()), (None, 6.0));
}

thread_local! {
    static FIELD: RefCell<Option<Field<W3>>> = const { RefCell::new(None) };
}
static HELPER_INSIDE: AtomicBool = AtomicBool::new(false);
static WRITTEN: AtomicBool = AtomicBool::new(false);

fn wait_for(flag: &AtomicBool, milliseconds: usize) {
    for _ in (0..milliseconds).take_while(|_| !flag.load(SeqCst)) {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
}

/// The helper's first call dawdles, so that the calling thread runs out of work.
#[kernel]
fn read_twice(x: Read<W3>, caller: ThreadId, change: Max) {
    let before = x[0];
    if current().id() == caller {
        wait_for(&HELPER_INSIDE, 5000);
    } else if !HELPER_INSIDE.swap(true, SeqCst) {
        wait_for(&WRITTEN, 300);
    }
    change.include(x[0] - before);
}

#[test]
fn a_rayon_thread_runs_none_of_its_own_jobs_during_a_loop() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let context = Context::serial();
        context.set_threads(2).unwrap();
        FIELD.set(Some(Field::zeros(&mesh_on(&context, &sphere(16), 1))));
        let call = FIELD.with_borrow(|x| read_twice(x.as_ref().unwrap(), current().id()));
        rayon::spawn(|| {
            FIELD.with_borrow_mut(|x| x.as_mut().unwrap().scatter(&[1.0; 1536]).unwrap());
            WRITTEN.store(true, SeqCst);
        });
        assert_eq!(call.run(), 0.0);
        rayon::yield_now();
        assert_eq!(sum(&FIELD.take().unwrap()).run(), 1536.0);
    });
}

#[test]
fn very_many_calls_are_planned_in_groups_of_a_bounded_size() {
    let mesh = mesh(&sphere(1), 1);
    let mut fields = vec![Field::<W3>::zeros(&mesh); 1280];
    mesh.context().take_counters();
    invoke! {
        for field in &mut fields {
            set(field, 2.0);
        }
    }
    assert_eq!((mesh.context().take_counters().passes, sum(&fields[1279]).run()), (10, 12.0));
}
