//! The kernel, and the helpers, functions, closures and macros that it calls.

use crate::arguments::{Argument, mentions, named_in};
use crate::grammar::{Draw, Index, Kind};
use crate::theme::Theme;

/// Declares `n` for a body that uses it.
fn with_count(body: String) -> String {
    if mentions(&body, "n") { format!("let n = x.layer_count();\n{body}") } else { body }
}

fn listed(arguments: &[&Argument], each: fn(&Argument) -> String) -> String {
    Vec::from_iter(arguments.iter().map(|it| each(it))).join(", ")
}

impl Draw {
    /// The kernel `science` with all that it calls, and its arguments before the last, a number.
    pub fn kernel(&mut self) -> (String, Vec<&'static Argument>) {
        let is_written = self.theme == Theme::Hygiene;
        let number = if is_written { "$a" } else { self.pick(&["a", "a", "fetch_length"]) };
        self.bind(number, Kind::Number, false);
        let [first, last] = self.theme.ends().map(|choices| self.pick(choices));
        let filling = self.choose(&[(7, true, ""), (1, true, "@filling")]);
        let body = with_count(format!("{first}\n{filling}\n{}\n{last}", self.column()));
        // A kernel must have an output.
        let arguments = named_in(&format!("y {body}"));
        let parameters = listed(&arguments, Argument::parameter);
        let mut kernel =
            format!("#[kernel]\nfn science<Generics>({parameters}, {number}: Num) {{\n{body}\n}}");
        if is_written {
            kernel = format!(
                "macro_rules! written {{\n($a:ident, $b:ident) => {{\n{kernel}\n}};\n}}\nwritten!(a, b);"
            );
        }
        (format!("{}{}\n{kernel}", self.theme.items(), self.items.join("\n")), arguments)
    }

    /// Work on a whole column, which ends by showing what its variables hold.
    fn column(&mut self) -> String {
        let in_kernel = !self.scope.in_helper;
        let variables = self.random.usize(..3) + 2 * usize::from(self.theme == Theme::Hygiene);
        let mut body = self.fill(&"@carried\n".repeat(variables));
        let is_themed = self.theme != Theme::Mixed;
        body += &self.choose(&[
            (50, is_themed, "@themed_loop"),
            (25, is_themed && in_kernel, "@themed_loop\n@loop"),
            (8, true, "@loop"),
            (4, in_kernel, "@loop\n@loop"),
            (2, true, "@statement\n@loop"),
            (1, true, "@loop\n@statement"),
            (1, in_kernel, "@loop\n@store\n@loop"),
            (1, true, "if x[0] > @literal {\n@loop\n}"),
            (1, self.theme != Theme::ThreadLocal, "if x[0] > 1.0 {\nreturn;\n}\n@loop"),
            (2, true, "@closure_loop"),
            (2, in_kernel, "@helper_of_column"),
            (1, in_kernel, "@helper_of_column\n@loop"),
        ]);
        for name in self.names(|it| it.is_mutable) {
            body += &self.choose(&[(1, true, ""), (3, true, &format!("\nt[0] += {name};"))]);
        }
        // Work space is seen only through what is read from it.
        if mentions(&body, "s") && self.random.bool() {
            body += "\nfor k in y.layers() {\ny[k] += s[k];\n}";
        }
        body
    }

    /// Adds an item, in which `NAME` stands for the name that is returned.
    fn item(&mut self, stem: &str, text: &str) -> String {
        let name = format!("{stem}_{}", self.items.len());
        self.items.push(text.replace("NAME", &name));
        name
    }

    /// Adds a helper that takes the arguments that its body names, and gives its call up to the rest.
    fn helper(&mut self, index: Index, rest: &str, body: fn(&mut Self) -> String) -> String {
        let body = with_count(self.nested(|draw| {
            let scope = &mut draw.scope;
            scope.variables.clear();
            (scope.index, scope.in_helper, scope.in_loop) = (index, true, false);
            draw.bind("a", if index == Index::Absent { Kind::Number } else { Kind::Pack }, false);
            body(draw)
        }));
        let arguments = named_in(&body);
        let parameters = listed(&arguments, Argument::parameter);
        let text =
            format!("#[helper]\nfn NAME<Generics>({parameters}, a: Num{rest} {{\n{body}\n}}");
        format!("{}({}", self.item("helper", &text), listed(&arguments, |it| it.name.into()))
    }

    /// Adds a function of two values, `a` and `b`, and calls it.
    fn of_values(&mut self, head: &str, bodies: &[&str]) -> String {
        let body = self.pick(bodies);
        let name = self.item("function", &format!("{head} {{\n{body}\n}}"));
        self.fill(&format!("{name}(@leaf, @leaf)"))
    }

    pub fn call(&mut self, hole: &str) -> String {
        let index = self.scope.index;
        match hole {
            "helper_of_column" => {
                let call = self.helper(Index::Absent, ")", Self::column);
                self.fill(&format!("{call}, @number);"))
            }
            "helper_of_layer" => {
                let (index, k) = self.pick(&[(index, "k"), (Index::Moved, "@own")]);
                let call = self.helper(index, ", k: Layer) -> Num", |it| it.fill("@let\n@value"));
                self.fill(&format!("{call}, @literal, {k})"))
            }
            "helper_that_returns" => {
                let call = self.helper(index, ", k: Layer) -> Num", |it| {
                    // It only reads, so a loop that calls it can take eight layers.
                    it.fill("if x[@near] > a {\nreturn x[@near];\n}\nif x[k] < @literal { @literal } else { a }")
                });
                self.fill(&format!("{call}, @leaf, k)"))
            }
            "helper_that_stores" => {
                let call = self.helper(index, ", k: Layer)", |it| it.fill("@statement\n@store"));
                self.fill(&format!("{call}, @literal, k);"))
            }
            "helper_of_values" => self.of_values(
                "#[helper]\nfn NAME<Generics>(a: Num, b: Num) -> Num",
                &[
                    "a * 0.5 - b",
                    "a.max(b) - b.abs()",
                    "if a > b { a - b } else { 0.3 }",
                    "if a < 0.0 {\nreturn b;\n}\na + b",
                    "let mut e = a;\nfor _ in 0..3 {\ne = e * 0.5 + b;\n}\ne",
                    "let mut e = a;\nfor _ in 0..4 {\ne = e * 0.5 + b;\nif e > 1.0 {\nreturn e;\n}\n}\n0.3",
                    "let mut e = a.abs().min(9.0).max(0.3);\nwhile e < b.min(20.0) {\ne *= 2.0;\n}\ne",
                    "let e = if a > b { 0.5 } else { 2.0 };\na * e - b",
                ],
            ),
            // Nothing is fused in a plain function.
            "function_of_packs" => self.of_values(
                "fn NAME<Generics>(a: Pack<Num>, b: Pack<Num>) -> Pack<Num>",
                &[
                    "a * Num::of(0.3) + b",
                    "if a == b { a } else { a - b }",
                    "if a.value() > Num::of(0.5) { b } else { -a }",
                    "pilaster::select(a.gt(b), a - b, b)",
                ],
            ),
            "function_of_k" => {
                let body = self.pick(&["k.number::<Num>() - a", "a + Num::of(k.index() as f64)"]);
                let head = "fn NAME<Generics>(a: Pack<Num>, k: Layer) -> Pack<Num>";
                let name = self.item("function", &format!("{head} {{\n{body}\n}}"));
                self.fill(&format!("{name}(@leaf, k)"))
            }
            "closure" => {
                let ty = if self.scope.has_packs() { "Pack<Num>" } else { "Num" };
                self.fill(&format!("({{ let f = |v: {ty}| v - @leaf + @number; f(@leaf) }})"))
            }
            "macro_of_values" => {
                let rule = "($a:expr, $b:expr) => {{ let a = $a; let b = $b; b - a.abs() }}";
                let name = self.item("gap", &format!("macro_rules! NAME {{ {rule} }}"));
                self.fill(&format!("{name}!(@leaf, @leaf)"))
            }
            "macro_that_stores" => {
                let rule = "($y:ident, $k:expr, $v:expr) => {{ let v = $v; $y.put($k, v) }}";
                let name = self.item("store", &format!("macro_rules! NAME {{ {rule} }}"));
                self.fill(&format!("{name}!(@output, @target, @leaf);"))
            }
            _ => panic!("no rule fills @{hole}"),
        }
    }
}
