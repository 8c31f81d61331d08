//! Statements in which layers go different ways. Some would panic or never end in a lane that is masked off.

use crate::grammar::{Draw, Index};

impl Draw {
    pub fn masked(&mut self) -> String {
        let scope = self.scope.clone();
        let (nests, in_cell) = (scope.blocks > 0, scope.index == Index::Layer);
        let text = self.choose(&[
            (6, scope.in_loop, "if @test {\ncontinue;\n}"),
            (6, nests, "if @test @block else if @test @block else @block"),
            (2, nests, "if @test && @test || @test @block"),
            (2, nests, "let m = @test;\nif !m @block"),
            (2, nests, "match @evident {\nr if r > 1.0 => @block\nr if r < @number => @block\n_ => {}\n}"),
            (2, nests, "match (x[@near] > 0.0, @leaf < 1.0) {\n(true, _) => @block\n(_, false) if @test => @block\n_ => @block\n}"),
            // Plain values that come to differ by layer.
            (3, true, "let m = if @test { @literal } else { @number };\ny[k] += x[@near] - m * 0.5;"),
            (2, true, "let mut m: Num = 0.3;\nif @test {\nm += @evident;\n}\ny[k] -= m.max(0.0);"),
            (2, true, "let m: Num;\nif @test {\nm = 1.7;\n} else {\nm = @number;\n}\nt[k] = (x[k] * m);"),
            (2, true, "let r;\nif @test {\nr = @evident;\n} else {\nr = x[k];\n}\ny[k] += r;"),
            (2, true, "let (m, r) = if @test { (@evident, x[k]) } else { (x[@near], @evident) };\ny[k] += m - r;"),
            (2, nests, "let (m, r) = if @test { (0.5, 1) } else { (2.0, 3) };\nfor _ in 0..r @block\ny[k] -= x[k - r] * m;"),
            (1, true, "let m = @leaf.cast::<f64>() as i32 % 3;\nif m != 0 {\ny[k] += Num::of((6 / m) as f64);\n}"),
            (1, true, "let m = [0.5, 1.0, 2.0];\nlet r = x[k].cast::<f64>() as usize;\nif r < 3 {\ny[k] += m[r];\n}"),
            (1, in_cell, "if k > 0 {\ny[k] += x[k.index() - 1];\n}"),
            (1, in_cell, "y[k] += x[(k + 1).min(n - 1)];"),
            (2, true, "if x[k] > 0.0 {\nassert!(x[k] > 0.0);\ny[k] += x[k].map(|v| { assert!(v > 0.0); v });\n}"),
            (1, true, "let m = std::cell::Cell::new(1.0);\nif @test {\nm.set(2.0);\n}\ny[k] += m.get();"),
            (1, true, "let mut m = [x[k], @evident];\nif @test {\nm[1] = x[@near];\n}\ny[k] += m[0] - m[1];"),
            // Iterations.
            (3, true, "let mut r = x[k].abs();\nif r > 0.0 {\nwhile r < 3.0 {\nr *= 2.0;\n}\n}\ny[k] += r;"),
            (3, nests, "let (mut r, one) = (@evident, 1);\nlet mut m = 0;\nwhile r.abs() > 0.3 && m < 5 {\nr = r * 0.5;\nm += one;\n@block\n}\ny[k] += r + Num::of(m as f64);"),
            (3, nests, "let mut r = @evident;\nfor _ in 0..5 {\nr = r * 0.5 - @leaf;\nif r.abs() < 0.5 {\nbreak;\n}\n@block\n}\ny[k] -= r;"),
            (2, true, "let mut m = 0;\nloop {\nm += 1;\nif m > 3 || @test {\nbreak;\n}\n@store\n}\ntotal += Num::of(m as f64);"),
            (2, true, "'rows: for m in 0..3 {\nfor r in 0..m {\nif @test {\ncontinue 'rows;\n} else if r == 1 && @test {\nbreak 'rows;\n}\n@store\n}\n@store\n}"),
        ]);
        format!("{{\n{text}\n}}")
    }
}
