//! Expressions.
//!
//! A product stands in parentheses, which keep it from being fused, unless a factor is a power of
//! two, which makes it exact. So a kernel and its twin must agree in every bit.

use crate::grammar::{Draw, Index, Kind, Style};
use crate::theme::Theme;

impl Draw {
    pub fn expression(&mut self, hole: &str) -> Option<String> {
        let scope = self.scope.clone();
        let (packs, has_k) = (scope.has_packs(), scope.index != Index::Absent);
        Some(match hole {
            "value" if scope.terms == 0 => self.leaf(),
            "value" => self.nested(Self::value),
            "leaf" => self.leaf(),
            // A number or a reduction takes a pack only if the macro can see that it is one.
            "evident" if packs && scope.is_rich() => self.fill("(x[@near] - @value)"),
            "evident" => self.fill("@value"),
            // A value or a number: what may stand on an operator's right.
            "operand" => self.choose(&[(3, true, "@value"), (2, true, "@number")]),
            "number" => {
                let mut names = self.names(|it| it.kind != Kind::Pack);
                names.push("@literal".into());
                let name = self.pick(&names);
                self.fill(&name)
            }
            "literal" => self.pick(&["0.0", "0.3", "1.0", "1.7", "(-0.6)"]).into(),
            "power" => self.choose(&[(1, true, "0.5"), (1, true, "2.0"), (2, true, "p[@near]")]),
            // A small whole number. Sums of these are exact in any order.
            "whole" => self.fill("(@evident * 4.0).min(64.0).max(-64.0).floor()"),
            "integer" if packs => self.fill("@leaf.cast::<i32>().value()"),
            "integer" => self.fill("@leaf.to_f64() as i32"),
            "output" => self.pick(&["y", "y", "y", "t", "s"]).into(),
            "near" => self.index(),
            "own" if scope.style == Style::Independent && has_k => "k".into(),
            "own" => self.index(),
            "side" => self.face(&["West", "East", "South", "North"]),
            "face" => self.face(&["West", "North", "Bottom", "Top"]),
            "mask" => self.choose(&[
                (3, true, "@leaf.gt(@operand)"),
                (2, true, "@leaf.lt(@operand)"),
                (1, true, "(@leaf.gt(@number) & !@leaf.lt(@number))"),
                (1, scope.is_rich(), "(k.is_interior() | @leaf.lt(@number))"),
            ]),
            "test" => self.choose(&[
                (3, scope.is_rich(), "@leaf > @operand"),
                (1, scope.is_rich(), "@leaf == 0.0"),
                (1, scope.is_rich(), "(@leaf <= @number || @leaf > 1.0)"),
                (1, scope.is_rich() && packs, "@mask"),
                (4, has_k && scope.index != Index::Moved, "@count_test"),
                (1, true, "n > 8"),
            ]),
            "count_test" => self.choose(&[
                (2, true, "k > 0"),
                (1, true, "k == 7"),
                (1, true, "k >= 8"),
                (1, true, "k % 3 == 1"),
                (1, scope.is_rich(), "(k as usize) + 1 < n"),
            ]),
            "themed" => self.themed(),
            _ => return None,
        })
    }

    /// The value that the theme is about.
    fn themed(&mut self) -> String {
        let rules: &[&str] = match self.theme {
            Theme::OwnSelect if self.scope.has_packs() => &["select(@mask, @value, @value)"],
            Theme::PartialMap if self.scope.index == Index::Layer => {
                &["p[k].map(inverse)", "p[k].map(|v| inverse(v) + v)"]
            }
            // Some of `x` are zero.
            Theme::Nans => &[
                "(x[@near] / x[@near]).max(@operand).min(3.0)",
                "(x[@near] / x[@near]).min(@operand).max(-3.0)",
                "(@leaf / x[@near]).max(0.0).min(1.0)",
                "@leaf.max(x[@near] / x[@near]).min(3.0)",
            ],
            Theme::Functions => &[
                "(-@value.abs()).exp()",
                "(x[@near] + @leaf.min(1.0)).exp()",
                "@value.sin()",
                "@value.tanh()",
                "@value.abs().powf(0.3)",
            ],
            Theme::Masks
                if self.scope.has_packs() && self.scope.is_rich() && !self.scope.in_helper =>
            {
                &[
                    "@helper_of_values",
                    "@helper_that_returns",
                    "@function_of_packs",
                    "(if @test { x[@near] } else { @literal })",
                    "(@leaf - @number)",
                ]
            }
            _ => &["(@leaf - @number)"],
        };
        let rule = self.pick(rules);
        self.fill(rule)
    }

    fn face(&mut self, names: &[&str]) -> String {
        let path = if self.theme == Theme::OwnFace { "pilaster::" } else { "" };
        format!("{path}Face::{}", self.pick(names))
    }

    /// An index. Only that of a loop over layers or levels may leave the column.
    fn index(&mut self) -> String {
        let steps = match self.scope.index {
            Index::Absent => return self.pick(&["0", "0", "n - 1", "n / 2"]).into(),
            Index::Counted(below, above) => self.random.i32(-below..=above),
            _ if self.scope.is_rich() && self.random.u8(..12) == 0 => self.random.i32(-10..=10),
            _ => self.pick(&[0, 0, 0, 0, -1, -1, 1, 1, -2, 2]),
        };
        match steps {
            0 => "k".into(),
            1.. => format!("k + {steps}"),
            _ => format!("k - {}", -steps),
        }
    }

    fn leaf(&mut self) -> String {
        let scope = self.scope.clone();
        let names = self.names(|it| it.kind == scope.kind());
        if !names.is_empty() && self.random.u8(..3) == 0 {
            return self.pick(&names);
        }
        let in_column = scope.in_cell() || scope.index == Index::Level;
        self.choose(&[
            (6, true, "x[@near]"),
            (6, true, "@output[@own]"),
            (1, in_column && scope.sees("h"), "h[k]"),
            (1, scope.is_rich() && scope.sees("c"), "c[@side][@near]"),
            (1, scope.is_rich() && scope.in_cell(), "w[@face][k]"),
            (1, scope.is_rich() && scope.has_packs(), "k.number::<Num>()"),
        ])
    }

    /// A pack in a loop over layers, and elsewhere a number of a known type.
    fn value(&mut self) -> String {
        self.scope.terms -= 1;
        let (scope, theme) = (self.scope.clone(), self.theme);
        let (packs, rich) = (scope.has_packs(), scope.is_rich());
        self.choose(&[
            (8, theme != Theme::Mixed, "@themed"),
            (8, true, "@leaf"),
            (4, true, "(@value + @operand)"),
            (3, true, "(@operand - @value)"),
            (3, true, "(@value * @power + @operand)"),
            (2, true, "(@operand - @power * @value)"),
            (2, true, "(x[@near] * @operand)"),
            (1, true, "(@value / (@leaf.abs() + 1.0))"),
            (1, true, "(-@value)"),
            (1, true, "@value.abs().sqrt()"),
            (1, true, "@value.max(@operand)"),
            (1, true, "@value.min(@operand)"),
            (3, packs && theme != Theme::OwnSelect, "select(@mask, @value, @operand)"),
            (1, rich, "(if @test { @value } else { @value })"),
            (1, rich && packs, "@leaf.map(|v| (v * v) - v)"),
            (1, rich, "@macro_of_values"),
            (1, rich, "@closure"),
            (2, rich && packs, "@function_of_packs"),
            (1, rich && packs && scope.index != Index::Moved, "@function_of_k"),
            (2, rich && packs && !scope.in_helper, "@helper_of_values"),
            (2, rich && packs && !scope.in_helper, "@helper_of_layer"),
        ])
    }
}
