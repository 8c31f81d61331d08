//! Units, as people write them in files.
//!
//! The grammar is that of UDUNITS, which CF uses: products, quotients, whole powers and brackets.
//! Letter case does not count, and symbols may run together, so `ms-1` is a speed.
//!
//! ```
//! use pilaster::units::factor;
//!
//! assert_eq!(factor("kilometres per second", "m s-1"), Some(1000.0));
//! assert_eq!(factor("m**2 s**-2", "J/kg"), Some(1.0));
//! assert_eq!(factor("hPa", "m"), None);
//! ```

use std::f64::consts::PI;

/// The longest text that is read, in bytes. That also bounds the depth of its brackets.
const MAX_LENGTH: usize = 200;

/// A number times powers of the metre, the kilogram, the second, the kelvin and the radian.
#[derive(Clone, Copy)]
struct Quantity(f64, [i32; 5]);

const NUMBER: [i32; 5] = [0; 5];
const LENGTH: [i32; 5] = [1, 0, 0, 0, 0];
const MASS: [i32; 5] = [0, 1, 0, 0, 0];
const TIME: [i32; 5] = [0, 0, 1, 0, 0];
const TEMPERATURE: [i32; 5] = [0, 0, 0, 1, 0];
const ANGLE: [i32; 5] = [0, 0, 0, 0, 1];
const PRESSURE: [i32; 5] = [-1, 1, -2, 0, 0];

/// Each unit's spellings. One of more than two letters may take an `s`.
const UNITS: [(&str, Quantity); 23] = [
    ("none dimensionless unitless nondimensional", Quantity(1.0, NUMBER)),
    ("% percent", Quantity(0.01, NUMBER)),
    ("m metre meter gpm masl", Quantity(1.0, LENGTH)),
    ("km kilometre kilometer", Quantity(1e3, LENGTH)),
    ("dam gpdm gpdam decametre decameter dekameter", Quantity(10.0, LENGTH)),
    ("dm decimetre decimeter", Quantity(0.1, LENGTH)),
    ("cm centimetre centimeter", Quantity(0.01, LENGTH)),
    ("mm millimetre millimeter", Quantity(1e-3, LENGTH)),
    ("ft foot feet", Quantity(0.3048, LENGTH)),
    ("kg kilogram kilogramme", Quantity(1.0, MASS)),
    ("g gram gramme", Quantity(1e-3, MASS)),
    ("s sec second", Quantity(1.0, TIME)),
    ("min minute", Quantity(60.0, TIME)),
    ("h hr hour", Quantity(3600.0, TIME)),
    ("day", Quantity(86_400.0, TIME)),
    ("kt kts knot", Quantity(1852.0 / 3600.0, [1, 0, -1, 0, 0])),
    ("k kelvin", Quantity(1.0, TEMPERATURE)),
    ("rad radian", Quantity(1.0, ANGLE)),
    ("j joule", Quantity(1.0, [2, 1, -2, 0, 0])),
    ("pa pascal", Quantity(1.0, PRESSURE)),
    ("hpa hectopascal mb mbar millibar", Quantity(100.0, PRESSURE)),
    ("kpa kilopascal", Quantity(1e3, PRESSURE)),
    ("bar", Quantity(1e5, PRESSURE)),
];

/// The symbols that people run together, as in `kgm-3`. Any other pair is more likely a prefix that we lack.
const JOINED: [(&str, &str); 5] = [("m", "s"), ("cm", "s"), ("kg", "m"), ("kg", "kg"), ("j", "kg")];

/// What some heights say after their unit.
const DATUMS: [&str; 7] = [" above ", "_above_", " (above ", " asl", " a.s.l", " amsl", " msl"];

impl Quantity {
    const ONE: Self = Self(1.0, NUMBER);

    /// This times a power of another.
    fn times(mut self, other: Self, power: i32) -> Option<Self> {
        for (own, theirs) in self.1.iter_mut().zip(other.1) {
            *own = own.checked_add(theirs.checked_mul(power)?)?;
        }
        let size = (0..power.abs()).fold(1.0, |size, _| size * other.0);
        Some(Self(if power < 0 { self.0 / size } else { self.0 * size }, self.1))
    }

    fn named(word: &str) -> Option<Self> {
        let is_it =
            |name: &str| name == word || name.len() > 2 && word.strip_suffix('s') == Some(name);
        UNITS.iter().find(|(names, _)| names.split(' ').any(is_it)).map(|it| it.1)
    }
}

/// The text that is yet to be read.
struct Parser<'a>(&'a str);

impl<'a> Parser<'a> {
    fn skips(&mut self, start: &str) -> bool {
        self.0.strip_prefix(start).map(|rest| self.0 = rest).is_some()
    }

    fn run_of(&mut self, is_part: fn(char) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.find(|it| !is_part(it)).unwrap_or(self.0.len()));
        self.0 = rest;
        run
    }

    /// Terms up to the end, or to a closing bracket.
    fn product(&mut self) -> Option<Quantity> {
        let mut product = Quantity::ONE;
        loop {
            self.run_of(|it| " *._".contains(it));
            if self.0.is_empty() || self.0.starts_with(')') {
                return Some(product);
            }
            let divides = self.skips("/") || self.skips("per ") || self.skips("per_");
            self.run_of(|it| it == ' ');
            product = product.times(self.term()?, if divides { -1 } else { 1 })?;
        }
    }

    /// A number, a unit or a bracket, with any power.
    fn term(&mut self) -> Option<Quantity> {
        let (before, base) = if self.skips("(") {
            (Quantity::ONE, self.product().filter(|_| self.skips(")"))?)
        } else if self.0.starts_with(|it: char| it.is_ascii_digit()) {
            let number = |end: usize| Some((end, self.0.get(..end)?.parse().ok()?));
            let (end, number) = (1..=self.0.len()).rev().find_map(number)?;
            self.0 = &self.0[end..];
            (Quantity::ONE, Quantity(number, NUMBER))
        } else {
            let word = self.run_of(|it| it.is_alphabetic() || it == '%');
            match JOINED.iter().find(|(first, last)| word.strip_prefix(first) == Some(last)) {
                Some((first, last)) => (Quantity::named(first)?, Quantity::named(last)?),
                None => (Quantity::ONE, Quantity::named(word)?),
            }
        };
        before.times(base, self.power()?)
    }

    fn power(&mut self) -> Option<i32> {
        let is_raised = self.skips("^") || self.skips("**");
        let is_bracketed = is_raised && self.skips("(");
        let power = match self.run_of(|it| it.is_ascii_digit() || it == '-' || it == '+') {
            "" if !is_raised => 1,
            digits => digits.parse::<i8>().ok()?.into(),
        };
        (!is_bracketed || self.skips(")")).then_some(power)
    }
}

/// The letters that go with a word for degrees, such as `east`, if the text has such a word.
fn of_degrees(text: &str) -> Option<String> {
    let text = text.replace('°', "deg ");
    let text =
        text.trim_start_matches("decimal").trim_start_matches("arc").trim_start_matches([' ', '_']);
    let rest = ["degrees", "degree", "deg"].iter().find_map(|it| text.strip_prefix(it))?;
    Some(rest.replace(|it: char| !it.is_alphanumeric(), ""))
}

/// Whether a text in lower case is a longitude's unit, 0, or a latitude's, 1.
pub(crate) fn compass(text: &str) -> Option<usize> {
    match &*of_degrees(text)? {
        "e" | "east" | "w" | "west" | "longitude" => Some(0),
        "n" | "north" | "s" | "south" | "latitude" => Some(1),
        _ => None,
    }
}

fn parse(text: &str) -> Option<Quantity> {
    let plain = |letter: char| match "⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·{}[]\t\u{a0}".chars().position(|it| it == letter)
    {
        Some(at) => char::from(b"0123456789-- ()()  "[at]),
        None => letter,
    };
    let text: String = text.to_lowercase().chars().map(plain).collect();
    let text = Some(text.trim()).filter(|it| it.len() <= MAX_LENGTH)?;
    if let Some(kind) = of_degrees(text) {
        return match &*kind {
            "k" | "kelvin" => Some(Quantity(1.0, TEMPERATURE)),
            "w" | "west" | "s" | "south" => Some(Quantity(-PI / 180.0, ANGLE)),
            _ => {
                (kind.is_empty() || compass(text).is_some()).then_some(Quantity(PI / 180.0, ANGLE))
            }
        };
    }
    let text = DATUMS.iter().find_map(|it| text.split_once(it)).map_or(text, |it| it.0);
    let mut parser =
        Parser(if text == "-" { "" } else { text.trim_start_matches("geopotential ") });
    parser.product().filter(|_| parser.0.is_empty())
}

/// What turns a value in one unit into one in another, if both are known and measure the same thing.
///
/// No text at all is the number 1. Degrees Celsius and Fahrenheit are not known, since no factor converts them.
pub fn factor(from: &str, to: &str) -> Option<f64> {
    let (from, to) = (parse(from)?, parse(to)?);
    Some(from.0 / to.0).filter(|it| from.1 == to.1 && it.is_normal())
}
