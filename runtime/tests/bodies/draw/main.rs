//! Draws a kernel for each seed, and writes it with its plain twin and a test that compares them.
//!
//! `PILASTER_BODIES_SEED` is the first seed, and `PILASTER_BODIES` their number.

mod arguments;
mod functions;
mod grammar;
mod masks;
mod statements;
mod theme;
mod twin;
mod values;

use arguments::Argument;
use grammar::Draw;
use std::path::PathBuf;
use std::{env, fs};

fn setting(name: &str, default: u64) -> u64 {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

/// Indents lines by their braces.
fn indented(text: &str) -> String {
    let mut depth = 0;
    let indent = |line: &str| {
        depth -= usize::from(line.starts_with('}'));
        let indented = format!("{}{line}\n", "    ".repeat(depth));
        depth += usize::from(line.ends_with('{'));
        indented
    };
    text.lines().filter(|line| !line.is_empty()).map(indent).collect()
}

/// The kernel's text, and the module that tests it.
fn module(seed: u64) -> (String, String) {
    let mut draw = Draw::new(seed);
    let (real, is_generic) = (draw.pick(&["f64", "f64", "f32"]), draw.random.u8(..3) == 0);
    let (text, arguments) = draw.kernel();
    let text = indented(&text);
    let (generics, number) = if is_generic { ("<T: Real>", "T") } else { ("", real) };
    let kernel = text.replace("<Generics>", generics).replace("Num", number);
    let twin = twin::of(&text).replace("Num", real);

    let list = |each: fn(&Argument) -> Option<String>| {
        Vec::from_iter(arguments.iter().filter_map(|it| each(it))).join(", ")
    };
    let (passed, results) = (list(Argument::passed), list(Argument::result));
    let (lent, theme) = (list(|it| Some(it.lent())), draw.theme.name());
    let module = format!(
        "mod kernel {{
            include!(\"kernel_{seed}.rs\");
            pub fn run(all: &mut crate::fields::Fields<{real}>) {{
                ({results}) = science({passed}, all.a).run();
            }}
        }}
        mod twin {{
            {twin}
            pub fn run(all: &mut crate::lists::Column<{real}>) {{
                science({lent}, all.a);
            }}
        }}
        #[test]
        fn {theme}() {{
            crate::test({seed}, include_str!(\"kernel_{seed}.rs\"), kernel::run, twin::run);
        }}"
    );
    (kernel, module)
}

fn main() {
    let (first, count) = (setting("PILASTER_BODIES_SEED", 0), setting("PILASTER_BODIES", 80));
    let folder = PathBuf::from(env::var_os("OUT_DIR").unwrap()).join("drawn");
    if folder.exists() {
        fs::remove_dir_all(&folder).unwrap();
    }
    fs::create_dir(&folder).unwrap();
    let mut list = String::new();
    for seed in first..first + count {
        let (kernel, module) = module(seed);
        fs::write(folder.join(format!("kernel_{seed}.rs")), kernel).unwrap();
        fs::write(folder.join(format!("seed_{seed}.rs")), module).unwrap();
        list += &format!("mod seed_{seed} {{ include!(\"seed_{seed}.rs\"); }}\n");
    }
    fs::write(folder.join("all.rs"), list).unwrap();
}
