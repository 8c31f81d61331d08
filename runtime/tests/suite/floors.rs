//! The floors of every crate, and the files that may hold `unsafe`, read from the sources.
//! docs/architecture.md draws both.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A crate's top-level modules from the ground up, a floor to a string.
type Floors = &'static [&'static str];

/// Each crate's root, and its floors.
const CRATES: [(&str, Floors); 5] = [
    (
        "runtime/src/lib.rs",
        &[
            "error number",
            "comm",
            "space surface",
            "mesh",
            "field",
            "exec",
            "dsl",
            "builtins",
            "fe matrices",
            "bench io solver testing",
            "sparse",
        ],
    ),
    (
        "kernels-macros/src/lib.rs",
        &[
            "names spaces",
            "ast",
            "body group record valid",
            "keywords",
            "expand invoke",
            "domain helper",
        ],
    ),
    (
        "kernels/src/lib.rs",
        &[
            "constants geometry state transfer",
            "atmospheres terms",
            "dynamics linear",
            "higher_order",
            "deprecated",
        ],
    ),
    ("apps/src/lib.rs", &["geometry input state", "memory", "linear", "model", "demo workloads"]),
    ("apps/src/bin/pilaster/main.rs", &["maps outputs print table", "options plots", "commands"]),
];

/// The floors within the runtime's `dsl`.
const DSL: Floors = &["mode", "index", "views", "arguments syntax", "loops"];

/// The files of the runtime that allow `unsafe`.
const UNSAFE: [&str; 17] = [
    "comm/threads.rs",
    "dsl/arguments/access.rs",
    "dsl/arguments/mod.rs",
    "dsl/arguments/neighbours.rs",
    "dsl/index/journal.rs",
    "dsl/loops/pass.rs",
    "dsl/loops/recurrence.rs",
    "dsl/views/data.rs",
    "dsl/views/memory.rs",
    "dsl/views/profile.rs",
    "dsl/views/site.rs",
    "dsl/views/stencil.rs",
    "dsl/views/view.rs",
    "exec/pending.rs",
    "exec/team.rs",
    "field/storage.rs",
    "number/machine.rs",
];

/// The texts of a crate's files, by their paths from the folder of its root.
type Sources = BTreeMap<String, String>;

/// A crate's sources, with its root as `lib.rs`. The programs in `bin` are other crates.
fn sources(root: &str) -> Sources {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(root);
    let top = root.parent().unwrap();
    let (mut left, mut sources): (Vec<PathBuf>, _) = (vec![top.into()], Sources::new());
    while let Some(path) = left.pop() {
        if path.is_dir() && path != top.join("bin") {
            left.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(top).unwrap().to_str().unwrap().replace('\\', "/");
            let name = if path == root { "lib.rs".into() } else { name };
            sources.insert(name, std::fs::read_to_string(&path).unwrap());
        }
    }
    sources
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The length of the comment, string or character that a text starts with.
fn prose(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| Some(from + text[from..].find(end)? + end.len());
    let raw = text.strip_prefix('r').map(|rest| rest.trim_start_matches('#'));
    if let Some(rest) = raw.filter(|rest| rest.starts_with('"')) {
        let quote = text.len() - rest.len();
        return through(quote + 1, &format!("\"{}", &text[1..quote]));
    }
    match text.chars().take(3).collect::<Vec<_>>()[..] {
        ['/', '/', ..] => through(2, "\n"),
        ['/', '*', ..] => through(2, "*/"),
        ['\'', '\\', _] => through(3, "'"),
        ['\'', _, '\''] => through(1, "'"),
        ['"', ..] => {
            let mut escaped = false;
            let ends = |letter| {
                let ends = letter == '"' && !escaped;
                escaped = letter == '\\' && !escaped;
                ends
            };
            text[1..].find(ends).map(|at| at + 2)
        }
        _ => None,
    }
}

/// The words and punctuation of some code.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let skipped = prose(text);
        let (token, rest) = text.split_at(skipped.unwrap_or_else(|| match first {
            ':' if text.starts_with("::") => 2,
            _ if is_word(first) => text.find(|letter| !is_word(letter)).unwrap_or(text.len()),
            _ => first.len_utf8(),
        }));
        tokens.extend((skipped.is_none() && !first.is_whitespace()).then_some(token));
        text = rest;
    }
    tokens
}

/// A path in the code. `a::{b, c}` is two.
struct Mention<'a> {
    /// The module that it is written in.
    within: Vec<&'a str>,
    path: Vec<&'a str>,
    /// The name that a `use` gives it.
    name: Option<&'a str>,
    /// Whether that is a `pub use`.
    exported: bool,
}

/// Takes a path or a tree of them from the front, and lists each with its last name or alias.
fn branches<'a>(
    rest: &mut &[&'a str],
    mut path: Vec<&'a str>,
    list: &mut Vec<(Vec<&'a str>, &'a str)>,
) {
    match **rest {
        ["{", ..] => {
            while let ["{" | ",", ..] = rest.split_off(..1).unwrap_or_default() {
                if rest[0] != "}" {
                    branches(rest, path.clone(), list);
                }
            }
        }
        [step, "::", next, ..] if next != "<" => {
            *rest = &rest[2..];
            path.push(step);
            branches(rest, path, list);
        }
        [last, ..] => {
            let length = if rest.get(1) == Some(&"as") { 3 } else { 1 };
            path.push(last);
            list.push((path, rest[length - 1]));
            *rest = &rest[length..];
        }
        [] => {}
    }
}

/// What a file imports, and every other path in it that starts above its module.
fn mentions<'a>(file: &'a str, text: &'a str) -> Vec<Mention<'a>> {
    let mut within: Vec<_> = file.trim_end_matches(".rs").split('/').collect();
    within.pop_if(|last| ["mod", "lib"].contains(last));
    let (tokens, mut braces, mut mentions) = (tokens(text), Vec::new(), Vec::new());
    let mut next_path = 0;
    for at in 0..tokens.len() {
        let (before, mut rest) = tokens.split_at(at);
        match (before, rest[0]) {
            ([.., "mod", name], "{") => {
                within.push(name);
                braces.push(true);
            }
            (_, "{") => braces.push(false),
            (_, "}") if braces.pop().expect(file) => drop(within.pop()),
            _ => {}
        }
        let imports = before.ends_with(&["use"]) && rest[0] != "<";
        let climbs = matches!(rest, ["crate" | "super" | "pilaster", "::", ..]);
        if at >= next_path && (imports || climbs) {
            let (mut list, exported) = (Vec::new(), before.ends_with(&["pub", "use"]));
            rest = rest.strip_prefix(&["::"]).unwrap_or(rest);
            branches(&mut rest, Vec::new(), &mut list);
            for (path, name) in list {
                let (within, name) = (within.clone(), imports.then_some(name));
                mentions.push(Mention { within, path, name, exported });
            }
            next_path = tokens.len() - rest.len();
        }
    }
    mentions
}

impl<'a> Mention<'a> {
    /// Its path from the crate's root, if it is in this crate.
    fn absolute(&self, is_runtime: bool) -> Option<Vec<&'a str>> {
        if self.path[0] == "pilaster" && !is_runtime {
            return None;
        }
        let mut path = self.within.clone();
        for &step in &self.path {
            match step {
                "crate" | "pilaster" => path.clear(),
                "super" => drop(path.pop()),
                "self" => {}
                _ => path.push(step),
            }
        }
        Some(path)
    }
}

/// Each path that the root re-exports, and the path that it stands for.
fn root_names(sources: &Sources, is_runtime: bool) -> Vec<(Vec<&str>, Vec<&str>)> {
    let mut names = Vec::new();
    for mention in mentions("lib.rs", &sources["lib.rs"]) {
        if let Some((name, source)) = mention.name.zip(mention.absolute(is_runtime)) {
            names.push(([&mention.within[..], &[name]].concat(), source));
        }
    }
    for (file, text) in sources {
        for run in tokens(text).windows(5) {
            if let ["macro_export", "]", "macro_rules", "!", name] = *run {
                names.push((vec![name], vec![top_module(file)]));
            }
        }
    }
    names
}

fn top_module(file: &str) -> &str {
    file.split(['/', '.']).next().unwrap()
}

/// The top-level modules that a path from the root may lead to. Other crates give none.
fn homes<'a>(
    path: &[&'a str],
    modules: &BTreeSet<&str>,
    names: &[(Vec<&'a str>, Vec<&'a str>)],
) -> Vec<&'a str> {
    match path {
        [first, ..] if modules.contains(first) => return vec![first],
        // The runtime's macros write code for its DSL.
        ["pilaster_macros", ..] => return vec!["dsl"],
        ["bytemuck" | "mpi", ..] => return vec![],
        _ => {}
    }
    let agree = |(ours, theirs): (&&str, &&str)| ours == theirs || [*ours, *theirs].contains(&"*");
    let found: Vec<_> = names.iter().filter(|(name, _)| path.iter().zip(name).all(agree)).collect();
    if found.is_empty() || matches!(path, [] | ["*"]) {
        return vec!["the crate's root"];
    }
    let follow = |(name, source): &(Vec<_>, Vec<&'a str>)| match name == source {
        true => vec![],
        false => homes(source, modules, names),
    };
    found.into_iter().flat_map(follow).collect()
}

/// All that breaks a crate's floors.
fn faults(sources: &Sources, floors: Floors) -> Vec<String> {
    let floor = |module: &str| floors.iter().position(|all| all.split(' ').any(|it| it == module));
    let files = || sources.iter().filter(|(file, _)| *file != "lib.rs");
    let modules: BTreeSet<_> = files().map(|(file, _)| top_module(file)).collect();
    let is_runtime = sources["lib.rs"].contains("extern crate self as pilaster");
    let names = root_names(sources, is_runtime);

    let mut faults = BTreeSet::new();
    for listed in floors.iter().flat_map(|all| all.split(' ')) {
        faults.extend((!modules.contains(listed)).then(|| format!("there is no module {listed}")));
    }
    for (file, text) in files() {
        let module = top_module(file);
        let Some(own) = floor(module) else {
            faults.insert(format!("{module} has no floor"));
            continue;
        };
        for mention in mentions(file, text) {
            let Some(path) = mention.absolute(is_runtime) else { continue };
            // A released name keeps its path. It is deprecated, so a use of it is a warning.
            if mention.exported && matches!(path[..], ["deprecated", _, "*"]) {
                continue;
            }
            for home in homes(&path, &modules, &names) {
                if home != module && floor(home).is_none_or(|other| other >= own) {
                    let path = mention.path.join("::");
                    faults.insert(format!("{file}: {path} is in {home}, not below {module}"));
                }
            }
        }
    }
    faults.into_iter().collect()
}

/// All that breaks the floors within a folder. Names that it or the root re-exports are followed home.
fn folder_faults(sources: &Sources, folder: &str, floors: Floors) -> Vec<String> {
    let floor = |module: &str| floors.iter().position(|all| all.split(' ').any(|it| it == module));
    let (inside, root) = (format!("{folder}/"), format!("{folder}/mod.rs"));
    let mut names = root_names(sources, true);
    for mention in mentions(&root, &sources[&root]) {
        let name = mention.name.map(|name| vec![folder, name]);
        names.extend(name.zip(mention.absolute(true)));
    }
    let mut faults = BTreeSet::new();
    for (file, text) in sources.iter().filter(|(file, _)| **file != root) {
        let Some(module) = file.strip_prefix(&inside).map(top_module) else { continue };
        faults.extend(floor(module).is_none().then(|| format!("{module} has no floor")));
        for mention in mentions(file, text) {
            let mut path = mention.absolute(true).unwrap_or_default();
            for _ in [root.as_str(), "lib.rs"] {
                let found = names.iter().find(|(name, _)| path.starts_with(name));
                path = found.map_or(path.clone(), |(_, source)| source.clone());
            }
            if let [first, home, ..] = path[..]
                && first == folder
                && home != module
                && (home == "*" || floor(home).is_some() && floor(home) >= floor(module))
            {
                let path = mention.path.join("::");
                faults.insert(format!("{file}: {path} is in {home}, not below {module}"));
            }
        }
    }
    faults.into_iter().collect()
}

#[test]
fn no_ring_of_imports_crosses_the_folders_of_the_dsl() {
    let faults = folder_faults(&sources(CRATES[0].0), "dsl", DSL);
    assert!(faults.is_empty(), "move the code, or the floor:\n{}", faults.join("\n"));
    for (code, home) in [
        ("use super::loops::pass::Pass;", "loops"),
        ("use crate::dsl::View;", "views"),
        ("use crate::Read;", "arguments"),
    ] {
        let mut sources = sources(CRATES[0].0);
        *sources.get_mut("dsl/index/mod.rs").unwrap() += code;
        let faults = folder_faults(&sources, "dsl", DSL);
        assert!(
            faults.iter().any(|it| it.contains(&format!(" is in {home},"))),
            "{code}: {faults:?}"
        );
    }
}

#[test]
fn modules_import_only_from_lower_floors() {
    let of_crate = |(root, floors): (&'static str, Floors)| {
        faults(&sources(root), floors).into_iter().map(move |fault| format!("{root}: {fault}"))
    };
    let faults: Vec<_> = CRATES.into_iter().flat_map(of_crate).collect();
    assert!(faults.is_empty(), "move the code, or the floor:\n{}", faults.join("\n"));
}

/// The faults of the runtime, with some code at the end of one file.
fn faults_with(file: &str, code: &str) -> Vec<String> {
    let (root, floors) = CRATES[0];
    let mut sources = sources(root);
    *sources.entry(file.into()).or_default() += code;
    faults(&sources, floors)
}

#[test]
fn an_upward_import_is_found_however_it_is_spelled() {
    for (file, code, home) in [
        ("mesh/mod.rs", "use crate::exec::run;", "exec"),
        ("mesh/mod.rs", "use crate::{number::{Real, Number}, Field as F};", "field"),
        ("mesh/mod.rs", "use super::dsl;", "dsl"),
        ("mesh/levels.rs", "fn f() { super::super::exec::run(&[]) }", "exec"),
        ("mesh/mod.rs", "mod inner { use super::super::Launch; }", "exec"),
        ("mesh/mod.rs", "use ::pilaster::Read;", "dsl"),
        ("mesh/mod.rs", "use crate::ugrid::Input;", "io"),
        ("mesh/mod.rs", "use crate::*;", "the crate's root"),
        ("mesh/mod.rs", "use crate as root;", "the crate's root"),
        ("field/mod.rs", "macro_rules! m { () => { $crate::__private::Ticket } }", "exec"),
        ("exec/mod.rs", "use crate::kernel;", "dsl"),
        ("exec/mod.rs", "crate::bundle! {}", "dsl"),
        ("dsl/mod.rs", "use crate::prelude::*;", "builtins"),
        ("space/mod.rs", "const QUOTE: char = '\"'; use crate::Surface;", "surface"),
    ] {
        let faults = faults_with(file, code);
        let found = faults.iter().any(|fault| fault.contains(&format!(" is in {home},")));
        assert!(found, "{code} gave {faults:?}");
    }
}

#[test]
fn a_module_needs_a_floor() {
    assert!(faults_with("loose.rs", "").contains(&"loose has no floor".into()));
}

#[test]
fn unsafe_is_in_the_listed_files_and_each_states_its_invariant() {
    let runtime = sources(CRATES[0].0);
    assert!(runtime["lib.rs"].contains("#![deny(unsafe_code)]"));
    let holds = |text| tokens(text).iter().any(|word| ["unsafe", "unsafe_code"].contains(word));
    let files = runtime.iter().filter(|(file, text)| *file != "lib.rs" && holds(text));
    assert_eq!(files.map(|(file, _)| file).collect::<Vec<_>>(), UNSAFE);
    for file in UNSAFE {
        assert!(runtime[file].contains("\n//! Invariant: "), "{file} states no invariant");
    }
    for (root, _) in &CRATES[1..] {
        assert!(sources(root)["lib.rs"].contains("#![forbid(unsafe_code)]"), "{root}");
    }
}
