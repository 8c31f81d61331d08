//! What a body dwells on. Each has one theme, which names its test, so that a failure points at a cause.

#[derive(Clone, Copy, PartialEq)]
pub enum Theme {
    /// Nothing but the common grammar.
    Mixed,
    /// The user has a `select` that takes its choices in the other order.
    OwnSelect,
    /// The user has a `Face`, with lists of other lengths.
    OwnFace,
    /// A macro writes the kernel, and its caller's variables are spelled as its own.
    Hygiene,
    /// `map` takes functions that reject a zero, which no layer holds.
    PartialMap,
    /// A thread-local value is set before the loops, and read after them.
    ThreadLocal,
    /// A lock is held through the loops.
    Lock,
    /// `max` and `min` meet NaNs.
    Nans,
    /// Elementary functions.
    Functions,
    /// Independent layers go different ways, through branches and inner loops.
    Masks,
}
use Theme::*;

const THEMES: [(Theme, &str); 10] = [
    (Mixed, "mixed"),
    (OwnSelect, "own_select"),
    (OwnFace, "own_face"),
    (Hygiene, "hygiene"),
    (PartialMap, "partial_map"),
    (ThreadLocal, "thread_local"),
    (Lock, "lock"),
    (Nans, "nans"),
    (Functions, "functions"),
    (Masks, "masks"),
];

impl Theme {
    /// Even seeds are mixed or have masks, and the odd ones take the other themes in turn.
    pub fn of(seed: u64) -> Self {
        match seed % 4 {
            0 => Mixed,
            2 => Masks,
            _ => THEMES[1 + seed as usize / 2 % 8].0,
        }
    }

    pub fn name(self) -> &'static str {
        THEMES[self as usize].1
    }

    /// The imports, and the items that stand beside the kernel.
    pub fn items(self) -> String {
        let items = match self {
            // An item that `include!` brings cannot shadow a glob's, so it has a prelude of its own.
            OwnSelect => {
                return "use own::*;\nmod own {\npub use pilaster::prelude::*;\n\
                        pub fn select<Generics>(m: pilaster::Mask, no: Pack<Num>, yes: Pack<Num>) \
                        -> Pack<Num> {\npilaster::select(m, yes, no)\n}\n}\n"
                    .into();
            }
            OwnFace => {
                "struct Face;\nimpl Face {\n\
                 const ALL: [f64; 8] = [1.0, 2.0, 3.0, 4.0, -1.0, -2.0, 0.5, 0.25];\n\
                 const SIDES: [f64; 3] = [0.5, -1.0, 2.0];\n}\n"
            }
            PartialMap => {
                "fn inverse<Generics>(v: Num) -> Num {\n\
                 assert!(v != Num::of(0.0), \"no layer holds a zero\");\nNum::of(1.0) / v\n}\n"
            }
            ThreadLocal => {
                "thread_local!(static WORK: std::cell::Cell<f64> = std::cell::Cell::new(0.0));\n\
                 fn remember<Generics>(v: Num) {\nWORK.set(v.to_f64())\n}\n\
                 fn recall<Generics>(v: Num) -> Num {\nv + Num::of(WORK.get())\n}\n"
            }
            // Where `lock` would hang, `try_lock` panics.
            Lock => {
                "static LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());\n\
                 macro_rules! critical { () => { let _guard = LOCK.try_lock().unwrap(); } }\n"
            }
            _ => "",
        };
        format!("use pilaster::prelude::*;\n{items}")
    }

    /// The ways to open the kernel's body, and to close it.
    pub fn ends(self) -> [&'static [&'static str]; 2] {
        match self {
            ThreadLocal => [
                &["remember(x[0]);", "remember(y[0]);", "WORK.set(x[0].to_f64());"],
                &["*o = recall(x[0]);", "t[0] += recall(y[0]);", "*o = Num::of(WORK.get());"],
            ],
            Lock => [
                &[
                    "critical!();",
                    "let Table = LOCK.try_lock().unwrap();",
                    "let guard = LOCK.try_lock().unwrap();",
                ],
                &[""],
            ],
            _ => [&[""], &[""]],
        }
    }
}
