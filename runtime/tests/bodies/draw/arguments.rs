//! The arguments that a body may name. `compare` has a field and a list of each name.

pub struct Argument {
    pub name: &'static str,
    /// Its type in a kernel.
    pub declared: &'static str,
    /// Its type in a twin.
    pub plain: &'static str,
}

const fn argument(name: &'static str, declared: &'static str, plain: &'static str) -> Argument {
    Argument { name, declared, plain }
}

pub static ARGUMENTS: [Argument; 15] = [
    argument("y", "ReadWrite<W3, Num>", "&mut Strip<Num>"),
    argument("t", "ReadWrite<Wtheta, Num>", "&mut Strip<Num>"),
    argument("z", "Write<W3, Num>", "&mut Strip<Num>"),
    argument("d", "Inc<W3, Num>", "&mut Strip<Num>"),
    argument("u", "Inc<W2, Num>", "&mut Increments<Num>"),
    argument("o", "ReadWrite<PerColumn, Num>", "&mut Num"),
    argument("x", "Read<W3, Num>", "&Strip<Num>"),
    argument("p", "Read<W3, Num>", "&Strip<Num>"),
    argument("w", "Read<W2, Num>", "&ByFace<Num>"),
    argument("c", "Cross<W3, Num>", "&ByFace<Num>"),
    argument("h", "PerLayer<Num>", "&Strip<Num>"),
    argument("s", "Scratch<W3, Num>", "&mut Strip<Num>"),
    argument("total", "Sum<Num>", "&mut Terms<Num>"),
    argument("peak", "Max<Num>", "&mut Terms<Num>"),
    argument("least", "Min<Num>", "&mut Terms<Num>"),
];

impl Argument {
    pub fn parameter(&self) -> String {
        format!("{}: {}", self.name, self.declared)
    }

    /// What a twin's caller passes.
    pub fn lent(&self) -> String {
        let borrow = if self.plain.starts_with("&mut") { "&mut " } else { "&" };
        format!("{borrow}all.{}", self.name)
    }

    /// What a kernel's caller passes.
    pub fn passed(&self) -> Option<String> {
        (self.result().is_none() && !self.declared.starts_with("Scratch")).then(|| self.lent())
    }

    /// Where a kernel's caller keeps a reduction.
    pub fn result(&self) -> Option<String> {
        self.plain.contains("Terms").then(|| format!("all.{}", self.name))
    }
}

pub fn mentions(text: &str, name: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
}

/// Those that a body names, and `x`, which gives every body its layers.
pub fn named_in(body: &str) -> Vec<&'static Argument> {
    ARGUMENTS.iter().filter(|it| it.name == "x" || mentions(body, it.name)).collect()
}
