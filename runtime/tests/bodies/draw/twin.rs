//! From a kernel's text to ordinary scalar Rust, over the lists of `compare/plain.rs`.

use crate::arguments::ARGUMENTS;

/// The words that differ. Those of methods do because `f64` has its own, with other meanings.
const WORDS: [(&str, &str); 22] = [
    ("#[kernel]", ""),
    ("#[helper]", ""),
    ("<Generics>", ""),
    ("pilaster::prelude::*", "crate::plain::*"),
    ("pilaster::Mask", "bool"),
    ("pilaster::", "crate::plain::"),
    ("Pack<Num>", "Num"),
    ("Pack::<Num>::splat", "Num::of"),
    (": Layer", ": i32"),
    ("k.number::<Num>()", "(k as Num)"),
    ("k.is_interior()", "(0 < k && k < x.layer_count() as i32)"),
    (".cast::<i32>().value()", " as i32"),
    (".cast::<f64>()", ".to_f64()"),
    ("(k + 1).min(n - 1)", "Ord::min(k + 1, n as i32 - 1)"),
    (".gt(", ".is_above("),
    (".lt(", ".is_below("),
    (".max(", ".larger("),
    (".min(", ".smaller("),
    (".exp(", ".portable_exp("),
    (".sin(", ".portable_sin("),
    (".tanh(", ".portable_tanh("),
    (".powf(", ".portable_powf("),
];

pub fn of(kernel: &str) -> String {
    let typed = ARGUMENTS.iter().fold(kernel.to_string(), |text, it| {
        text.replace(&it.parameter(), &format!("mut {}: {}", it.name, it.plain))
    });
    WORDS.iter().fold(typed, |text, (ours, plain)| text.replace(ours, plain))
}
