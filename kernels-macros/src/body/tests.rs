//! The list of facts, and each query on it.

use super::facts::{Call, Fact, Facts, How, Index, is_closed, uses};
use super::hazards::{independence, steadiness};
use super::recurrence::Recurrence;
use super::survey::Survey;
use super::tree::{Operation, Step, Term};
use super::usage::Fills;
use super::{checks, prepare, usage};
use crate::ast::Kernel;
use proc_macro2::TokenStream;
use syn::{Block, Expr, Stmt};

const PARAMETERS: &str = "y: ReadWrite<W3>, x: Cross<W3>, z: Write<Wtheta>, s: Scratch<W3>, \
    u: Inc<W2>, g: Read<Air>, o: Write<PerColumn>, total: Sum, a: f64";
const Y: usize = 0;
const X: usize = 1;
const Z: usize = 2;
const G: usize = 5;
const O: usize = 6;

/// Analyses a kernel with this body.
fn with<R>(body: &str, query: impl FnOnce(&Survey, &Facts, &Block) -> R) -> R {
    let function = syn::parse_str(&format!("fn science({PARAMETERS}) {{ {body} }}")).unwrap();
    let kernel = Kernel::parse(TokenStream::new(), &function).unwrap();
    let block = prepare::prepared(&kernel);
    let survey = Survey::of(&kernel, &block);
    query(&survey, &Facts::of(&survey, &block), &block)
}

/// How the last statement runs: "eight", "journalled", or the reason for one layer at a time.
fn way(before: &str, body: &str) -> String {
    with(&format!("{before} for k in y.layers() {{ {body} }}"), |survey, facts, block| {
        let Some(Stmt::Expr(Expr::ForLoop(each), _)) = block.stmts.last() else { unreachable!() };
        let (k, range) = (survey.first_inside(each), facts.range(&each.body));
        match independence(survey, facts, range.clone(), k, Some(k)) {
            Ok(_) if steadiness(survey, &facts.all[range], k, Some(k)).is_some() => "eight".into(),
            Ok(_) => "journalled".into(),
            Err(reason) => reason,
        }
    })
}

#[test]
fn accesses_are_listed_in_the_order_in_which_they_happen() {
    with(
        "for k in y.layers() { if a > 0.0 { y[k] += g.air.rho[k - 2]; } z[k] = x[Face::East][k]; }",
        |_, facts, _| {
            let parts =
                Vec::from_iter(uses(&facts.all).filter_map(|it| Some((it, it.part.as_ref()?))));
            let k = 9;
            assert!(parts.iter().map(|it| it.1.param).eq([Y, G, Y, X, Z]));
            assert!(parts.iter().map(|it| it.0.is_sure).eq([true, false, false, true, true]));
            assert_eq!(parts[1].1.path, ["air", "rho"]);
            assert!(parts[1].1.indices == [Index::Moved(Some((k, -2)), true)]);
            assert!(parts[3].1.indices == [Index::Other, Index::Own(k)]);
            assert!(parts[2].0.how.adds() && matches!(parts[4].0.how, How::Assign(None)));
        },
    );
}

#[test]
fn a_name_stands_for_the_innermost_variable() {
    with("let y = 1.0; { let y = y; f(y); } f(y);", |_, facts, _| {
        assert!(uses(&facts.all).map(|it| it.variable).eq([9, 10, 9]));
    });
}

#[test]
fn calls_are_told_apart() {
    let kind = |call: &str| {
        with(&format!("{call};"), |_, facts, _| match facts.all.last() {
            Some(Fact::Call(Call::Arithmetic)) => "arithmetic",
            Some(Fact::Call(Call::Named(..))) => "named",
            Some(Fact::Call(Call::Own)) => "own",
            Some(Fact::Call(Call::Helper(_))) => "helper",
            _ => "unseen",
        })
    };
    for (call, expected) in [
        ("y[0].exp()", "arithmetic"),
        ("select(m, a, a)", "named"),
        ("let select = f; select(m, a, a)", "unseen"),
        ("y.layer_count()", "own"),
        ("y[0].map(|v| v)", "own"),
        ("y[0].map(finish)", "unseen"),
        ("WORK.len()", "unseen"),
        ("terms::flux(g)", "helper"),
        ("Flux(g)", "unseen"),
        ("finish(a)", "unseen"),
    ] {
        assert_eq!(kind(call), expected, "{call}");
    }
}

#[test]
fn a_loop_runs_as_its_facts_allow() {
    for (before, body, expected) in [
        ("", "y[k] += a * x[Face::East][k - 1].exp(); total += y[k];", "eight"),
        ("let fetch_length = 2.0;", "y[k] = select(x[k].gt(fetch_length), x[k], 0.0);", "eight"),
        ("", "y[k] = saturation(x[k]);", "journalled"),
        ("", "y[k] = x[k + 9];", "journalled"),
        ("", "z[k] = y[k + 1];", "journalled"),
        ("", "y[k] = g.table[k];", "journalled"),
        ("let law = Law::new(a);", "let same = law; y[k] = same * x[k];", "journalled"),
        ("", "loop { break; } y[k] = (|| { return a; })();", "journalled"),
        ("", "for face in Face::ALL { let own = u[face]; own[k] += a; }", "journalled"),
        ("", "if a > 0.0 { continue; }", "journalled"),
        ("", "y[k] = y[k - 1];", "reads it at another layer"),
        ("let own = y.values();", "y[k] = own[(k + 1).min(3)];", "reads it at another layer"),
        ("", "s[k] = s[0];", "reads it at another layer"),
        ("", "y[k + 1] = a;", "another layer than its own"),
        ("", "let below = y[i]; y[k] = below;", "hands on `below`"),
        ("", "update(y, k);", "hands on `y`"),
        ("let mut Top = 0.0;", "Top += x[k];", "`Top` can carry"),
        ("let mut b = 0.0;", "(b, _) = (b + a, a);", "`b` can carry"),
        ("let mut b = 0.0;", "bump(&mut b);", "`b` can carry"),
        ("", "*o = a;", "`o` can carry"),
        ("", "'rows: loop { break 'all; }", "`break`"),
        ("", "check()?;", "`check()` may give"),
        ("", "critical!();", "`critical!`"),
        ("", "counts[0].own.fetch_add(1, order);", "`fetch_add`"),
        ("", "y[k] = unsafe { LAST };", "could carry"),
        ("", "for j in x.layers() {}", "another loop over layers"),
    ] {
        let way = way(before, body);
        assert!(way.contains(expected), "{body}: {way}");
    }
}

#[test]
fn a_mode_forbids_its_mistakes() {
    let mistake = |body: &str| {
        with(body, |survey, facts, _| checks::check(survey, facts).err().map(|it| it.to_string()))
    };
    for (body, expected) in [
        ("for k in z.levels() { y[k] = z[k]; }", "declare it as `z: ReadWrite<Wtheta>`"),
        ("for k in 0..z.layer_count() { y[k] = z[k]; }", "declare it as `z: ReadWrite<Wtheta>`"),
        ("y[0] = *o;", "cannot be read"),
        ("for k in y.layers() { u[Face::Top][k] = a; }", "can only be added to"),
        ("x[0] = a;", "read-only"),
        ("total = a;", "add to it"),
        ("(y[0], z[0]) = (a, a);", "one field at a time"),
        ("bump(&mut y[0]);", "cannot be lent"),
    ] {
        assert!(
            mistake(body).is_some_and(|it| it.contains(expected)),
            "{body}: {:?}",
            mistake(body)
        );
    }
    assert_eq!(
        mistake("*o = a; *o += a; y[0] = *o; let x = 1.0; let mut z = [x]; z[0] = z[0];"),
        None
    );
}

#[test]
fn a_field_counts_as_filled_only_if_every_call_fills_it() {
    let fills = |body: &str, param: usize| {
        with(body, |survey, facts, block| usage::of_each(survey, facts, block)[param].whole.fills)
    };
    for (body, expected) in [
        ("for k in z.levels() { z[k] = a; }", Fills::All),
        ("for k in z.extent() { z[k] = a; }", Fills::All),
        ("for k in y.extent() { z[k] = a; }", Fills::Layers),
        ("for k in z.levels().skip(1) { z[k] = a; }", Fills::Unknown),
        ("for k in z.levels() { if a > 0.0 { z[k] = a; } }", Fills::Unknown),
        ("for k in z.levels() { #[cfg(any())] { z[k] = a; } }", Fills::Unknown),
        ("for k in z.levels() { z[k] = a; break; }", Fills::Unknown),
        ("leave!(); for k in z.levels() { z[k] = a; }", Fills::Unknown),
        ("if a > 0.0 { return; } for k in z.levels() { z[k] = a; }", Fills::Unknown),
    ] {
        assert_eq!(fills(body, Z), expected, "{body}");
    }
    assert_eq!(
        [fills("*o = a;", O), fills("let set = || *o = a;", O)],
        [Fills::All, Fills::Unknown]
    );
}

#[test]
fn work_space_keeps_its_zeros_unless_it_is_assigned_before_any_look() {
    for (body, expected) in [
        ("for k in s.layers() { s[k] = a; } y[0] = s[0];", true),
        ("for k in y.layers() { s[k] = a; y[k] = s[k + 1]; }", false),
        ("for k in y.layers() { s[k] += a; }", false),
        ("for k in y.layers() { if a > 0.0 { s[k] = a; } }", false),
        ("y[0] = s[0]; for k in y.layers() { s[k] = a; }", false),
        ("let t = s; for k in y.layers() { s[k] = t[k + 1]; }", false),
        ("for k in y.layers() { s[k] = f(s); }", false),
    ] {
        let found =
            with(body, |survey, facts, block| usage::of_each(survey, facts, block)[3].is_set_first);
        assert_eq!(found, expected, "{body}");
    }
}

#[test]
fn a_stencil_strays_and_reaches_only_as_it_is_indexed() {
    for (value, expected) in [
        ("x[k]", [false, false]),
        ("x[k + 1]", [true, false]),
        ("x[Face::East][k]", [true, true]),
        ("f(x)", [true, true]),
    ] {
        let body = format!("for k in y.layers() {{ y[k] = {value}; }}");
        let found =
            with(&body, |survey, facts, block| usage::of_each(survey, facts, block)[X].whole);
        assert_eq!([found.strays, found.reaches], expected, "{value}");
    }
    with("for k in g.a.layers() { y[k] = g.b[k] + g.c.d[k]; }", |survey, facts, block| {
        assert!(
            usage::of_each(survey, facts, block)[G]
                .members
                .keys()
                .map(|it| it.join("."))
                .eq(["b", "c.d"])
        );
    });
}

#[test]
fn a_body_is_closed_unless_it_runs_unseen_code() {
    let closed =
        |body: &str| with(body, |_, facts, _| is_closed(&facts.all, TokenStream::new()).is_some());
    assert!(closed("for k in y.layers().rev() { y[k] = x[k].max(a); assert!(a > 0.0); }"));
    for open in [
        "*o = finish(a);",
        "*o = WORK.get();",
        "note!();",
        "*o = unsafe { LAST };",
        "let f = g; f();",
    ] {
        assert!(!closed(open), "{open}");
    }
}

#[test]
fn a_recurrence_becomes_a_tree_with_its_operands() {
    let body = "let mut b = 0.0; for k in y.layers() { let a = x[k - 1]; b = a * b + y[k]; y[k] = b; } f(b);";
    with(body, |survey, facts, block| {
        let Recurrence { tree, statements, .. } =
            Recurrence::find(survey, facts, &block.stmts, &mut Vec::new()).unwrap();
        assert_eq!(statements, 1..2);
        assert!(tree.strips.iter().map(|it| (it.param, it.changes)).eq([(X, false), (Y, true)]));
        assert!(
            tree.numbers
                .iter()
                .map(|it| (it.text.to_string(), it.changes))
                .eq([("b".into(), true)])
        );
        let [Step::For(.., steps)] = &tree.steps[..] else { panic!("it is one loop") };
        assert!(matches!(
            steps[..],
            [
                Step::Let(_, Term::Near(0, _, -1)),
                Step::Assign(Term::Number(0), Term::Apply(Operation::Fused(0), _)),
                Step::Assign(Term::Near(1, _, 0), Term::Number(0))
            ]
        ));
    });
}

#[test]
fn a_recurrence_that_is_refused_says_why() {
    for (before, body, after, expected) in [
        ("", "y[k] = f(y[k - 1]);", "", "`f(y[k-1])` is more than arithmetic"),
        ("", "y[k] = y[k - 3];", "", "further than"),
        ("", "if x[k] > a { y[k] = y[k - 1]; }", "", "`select` would do"),
        ("", "if x[k] > a { break; }", "", "keep the first find"),
        ("set_up(a);", "y[k] += y[k - 1];", "*o = finish(a);", "could notice"),
        ("critical!();", "y[k] += y[k - 1];", "", "could notice"),
        ("let t = &*LOCK.read();", "y[k] += y[k - 1];", "", "could notice"),
    ] {
        with(
            &format!("{before} for k in y.layers() {{ {body} }} {after}"),
            |survey, facts, block| {
                let mut refusals = Vec::new();
                assert!(
                    Recurrence::find(survey, facts, &block.stmts, &mut refusals).is_none(),
                    "{body}"
                );
                assert!(refusals[0].1.contains(expected), "{body}: {}", refusals[0].1);
            },
        );
    }
}
