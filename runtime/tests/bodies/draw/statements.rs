//! Statements and loops.

use crate::grammar::{Draw, Index, Kind, Style};
use crate::theme::Theme;

const RANGES: [(Index, &str); 13] = [
    (Index::Layer, "x.layers()"),
    (Index::Layer, "x.layers()"),
    (Index::Layer, "y.layers()"),
    (Index::Layer, "y.layers()"),
    (Index::Layer, "x.layers().rev()"),
    (Index::Layer, "y.layers().rev()"),
    (Index::Layer, "x.layers().skip(1)"),
    (Index::Level, "t.levels().rev()"),
    (Index::Level, "t.levels()"),
    (Index::Counted(0, 0), "0..n"),
    (Index::Counted(1, 0), "1..x.layer_count()"),
    (Index::Counted(0, 1), "(0..n - 1).rev()"),
    (Index::Counted(2, 1), "2..n - 1"),
];

impl Draw {
    pub fn statements(&mut self, hole: &str) -> Option<String> {
        let scope = self.scope.clone();
        Some(match hole {
            "statement" => self.statement(),
            "masked" => self.nested(Self::masked),
            "block" => self.nested(|draw| {
                draw.scope.blocks = scope.blocks.saturating_sub(1);
                draw.scope.terms = 1;
                let lines =
                    draw.choose(&[(2, true, "@statement"), (1, true, "@statement\n@store")]);
                format!("{{\n{lines}\n}}")
            }),
            "store" => self.choose(&[
                (4, true, "@output[@target] = @value;"),
                (2, true, "@output[@target] += @value;"),
                (1, true, "@output[@target] -= @value;"),
                (1, true, "@output[@target] = @number;"),
            ]),
            "target" if scope.index != Index::Absent && self.random.u8(..5) > 0 => "k".into(),
            "target" => self.fill("@own"),
            "let" => {
                let (value, is_mutable) = (self.fill("@value"), self.random.bool());
                let name = self.declare(scope.kind(), is_mutable);
                format!("let {}{name} = {value};", if is_mutable { "mut " } else { "" })
            }
            "carried" => {
                let (kind, rest) = self.pick(&[
                    (Kind::Untyped, " = @literal"),
                    (Kind::Number, ": Num = @literal"),
                    (Kind::Number, " = x[0]"),
                    (Kind::Pack, " = Pack::<Num>::splat(@literal)"),
                ]);
                let rest = self.fill(rest);
                format!("let mut {}{rest};", self.declare(kind, true))
            }
            "assign" => self.assignment(),
            "loop" => self.nested(Self::column_loop),
            "themed_loop" => self.nested(Self::themed_loop),
            "inner_loop" => self.nested(|draw| {
                (draw.scope.blocks, draw.scope.terms) = (0, 1);
                draw.column_loop()
            }),
            "closure_loop" => self.nested(|draw| {
                let closure = draw.choose(&[
                    (1, true, "let law = |v: Pack<Num>| v * 0.5 - x[0];"),
                    (
                        1,
                        true,
                        "let mut kept = Pack::<Num>::splat(@literal);\n\
                               let mut law = |v: Pack<Num>| {\nkept -= v;\nkept\n};",
                    ),
                ]);
                draw.enter(Index::Layer, Style::Independent);
                closure + &draw.fill("\nfor k in x.layers() {\n@statement\ny[k] += law(@leaf);\n}")
            }),
            "filling" => self.nested(|draw| {
                (draw.scope.index, draw.scope.style) = (Index::Layer, Style::Independent);
                draw.fill("for k in z.layers() {\nz[k] = @value;\n}")
            }),
            _ => return None,
        })
    }

    fn assignment(&mut self) -> String {
        let scope = self.scope.clone();
        let targets = self.names(|it| {
            it.is_mutable
                && (it.kind != Kind::Pack || scope.has_packs())
                && !(it.is_carried && scope.style == Style::Independent)
        });
        if targets.is_empty() {
            return self.fill("@store");
        }
        let name = self.pick(&targets);
        self.choose(&[
            (2, true, &format!("{name} += @evident;")),
            (1, true, &format!("{name} = @evident;")),
            (2, true, &format!("{name} = @evident + {name} * 0.5;")),
            (1, true, &format!("{name} = x[@near].max({name});")),
        ])
    }

    fn statement(&mut self) -> String {
        let (scope, own_face) = (self.scope.clone(), self.theme == Theme::OwnFace);
        let (rich, free, nests) = (scope.is_rich(), scope.style == Style::Free, scope.blocks > 0);
        let (faces, packs) = (rich && scope.in_cell(), scope.has_packs());
        let numbered = rich && !matches!(scope.index, Index::Absent | Index::Moved);
        self.choose(&[
            (10, true, "@store"),
            (6, true, "@let"),
            (8, true, "@assign"),
            (2, nests, "if @test @block"),
            (2, nests, "if @test @block else @block"),
            (1, nests && numbered, "match k % 3 {\n0 => @block\n1 if @test => @block\n_ => {}\n}"),
            (1, nests && rich, "match @integer {\n0 => @block\n1.. => @block\n_ => {}\n}"),
            (2, free && scope.in_loop, "if @test {\ncontinue;\n}"),
            (if self.theme == Theme::Masks { 40 } else { 4 }, rich && packs, "@masked"),
            (2, free && scope.in_loop, "if @test {\nbreak;\n}"),
            (1, nests && rich, "for _ in 0..2 @block"),
            (1, nests && rich, "{\nlet mut i = 0;\nwhile { i += 1; i < 4 } && @test @block\n}"),
            (1, nests && free && scope.in_loop && scope.index != Index::Moved, "@inner_loop"),
            (1, rich, "d[@target] += @value;"),
            (1, rich, "total += @whole;"),
            (1, rich, "peak.include(@evident);"),
            (1, rich, "least.include(@evident);"),
            (1, rich, "assert!(@leaf != 1234.5);"),
            // The two columns of a side add to it in no stated order.
            (1, faces, "u[@side][k] += @whole;"),
            (1, faces && !own_face, "for face in Face::ALL {\nu[face][k] -= @whole;\n}"),
            (2, faces && !own_face, "u[Face::Top][k] += @value;\nu[Face::Bottom][k] += @value;"),
            (1, faces && !own_face, "u[Face::Bottom][k] -= @value;"),
            (
                1,
                faces && !own_face && scope.sees("c"),
                "for side in Face::SIDES {\ny[k] += c[side][@near] - (x[k] * w[side][k]);\n}",
            ),
            (16, own_face, "for weight in Face::ALL {\ny[@target] += Num::of(weight);\n}"),
            (8, own_face, "for weight in Face::SIDES {\nt[@target] += Num::of(weight);\n}"),
            (2, rich && packs && !scope.in_helper, "@helper_that_stores"),
            (1, rich, "@macro_that_stores"),
            // The loop seems independent, and is not.
            (
                1,
                rich && packs,
                "{\nmacro_rules! below { () => { y.at(k - 1) } }\ny[k] -= below!();\n}",
            ),
        ])
    }

    fn column_loop(&mut self) -> String {
        let (index, range) = self.pick(&RANGES);
        let style = self.pick(&[Style::Independent, Style::Recurrence, Style::Free]);
        self.enter(index, style);
        let count = 1 + self.random.usize(..=self.scope.blocks as usize);
        self.scope.blocks = self.scope.blocks.min(1 + u32::from(self.random.u8(..4) == 0));
        self.fill(&format!("for k in {range} {{\n{}@store\n}}", "@statement\n".repeat(count)))
    }

    /// A short loop of the kind in which the theme matters most.
    fn themed_loop(&mut self) -> String {
        let (ranges, style) = match self.theme {
            Theme::OwnSelect => (&RANGES[..6], Style::Recurrence),
            Theme::PartialMap | Theme::OwnFace | Theme::Masks => (&RANGES[..4], Style::Independent),
            Theme::Nans | Theme::Functions => (&RANGES[8..], Style::Free),
            _ => (&RANGES[..], Style::Recurrence),
        };
        let (index, range) = self.pick(ranges);
        self.enter(index, style);
        self.scope.terms = 1;
        let last = match (style, index) {
            (Style::Recurrence, Index::Counted(0, _)) => "y[k] += y[@own] * 0.5 + @themed;",
            (Style::Recurrence, _) => "y[k] += y[k - 1] * 0.5 + @themed;",
            _ => "y[k] += @themed;",
        };
        let first = if self.theme == Theme::Masks { "@masked\n" } else { "" };
        self.fill(&format!("for k in {range} {{\n{first}@statement\n{last}\n}}"))
    }

    fn enter(&mut self, index: Index, style: Style) {
        let scope = &mut self.scope;
        (scope.index, scope.style, scope.in_loop) = (index, style, true);
        scope.variables.iter_mut().for_each(|it| it.is_carried = true);
    }
}
