//! Rewriting a kernel's body: brackets become loads and stores, and literals take its precision.
//!
//! Rust's own indexing lends a reference, which could neither carry a face's sign, nor forbid
//! reading an increment, nor let two faces be the same unknown.

mod checks;

use crate::ast::{Kernel, Over, Param, Role};
use crate::names::{bindings, identifiers, name_of};
use crate::unroll::unroll;
use proc_macro2::{Ident, Span};
use quote::{ToTokens, quote_spanned};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Error, Expr, Lit, Pat, Token, parse_quote_spanned};

/// The rewritten body, and the parameters that it does more with than `x[k]`.
pub fn rewrite(kernel: &Kernel) -> syn::Result<(syn::Block, Vec<Ident>)> {
    let mut rewriter = Rewriter {
        kernel,
        locals: Vec::new(),
        numbers: Vec::new(),
        layer_loop: None,
        strays: Vec::new(),
        error: None,
    };
    if kernel.over == Over::Unknowns {
        rewriter.layer_loop = Some(LayerLoop::new(hidden_index()));
    }
    let mut block = (*kernel.function.block).clone();
    rewriter.visit_block_mut(&mut block);
    rewriter.error.map_or(Ok((block, rewriter.strays)), Err)
}

/// The `k` of the loop that surrounds the body of a kernel over unknowns.
pub fn hidden_index() -> Ident {
    Ident::new("k", Span::mixed_site())
}

struct LayerLoop {
    index: Ident,
    written: Vec<Ident>,
    shifted: Vec<Ident>,
}

impl LayerLoop {
    fn new(index: Ident) -> Self {
        Self { index, written: Vec::new(), shifted: Vec::new() }
    }
}

struct Rewriter<'a> {
    kernel: &'a Kernel<'a>,
    /// Names in scope that hide parameters.
    locals: Vec<Ident>,
    /// Those that were last declared as a literal number.
    numbers: Vec<Ident>,
    layer_loop: Option<LayerLoop>,
    strays: Vec<Ident>,
    error: Option<Error>,
}

impl<'a> Rewriter<'a> {
    fn refuse(&mut self, culprit: impl ToTokens, message: impl std::fmt::Display) {
        self.error.get_or_insert_with(|| Error::new_spanned(culprit, message));
    }

    fn param(&self, expr: &Expr) -> Option<&'a Param> {
        let name = name_of(expr).filter(|name| !self.locals.contains(name))?;
        self.kernel.params.iter().find(|param| param.name == *name)
    }

    /// The parameter at the start of `x[..][..]`.
    fn root(&self, expr: &Expr) -> Option<&'a Param> {
        match expr {
            Expr::Index(index) => self.root(&index.expr),
            other => self.param(other),
        }
    }

    fn is_layer_index(&self, expr: &Expr) -> bool {
        self.layer_loop.as_ref().is_some_and(|layers| name_of(expr) == Some(&layers.index))
    }

    fn is_shifted(&self, expr: &Expr) -> bool {
        matches!(expr, Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_) | BinOp::Sub(_)) && self.is_layer_index(&sum.left))
    }

    /// Whether these brackets are on a view, not on an ordinary array.
    fn is_view_index(&self, index: &syn::ExprIndex) -> bool {
        let on_view = self.kernel.over != Over::Unknowns
            && self.root(&index.expr).is_some_and(|param| !param.is_plain_value());
        on_view || self.is_layer_index(&index.index) || self.is_shifted(&index.index)
    }

    /// Rewrites `x[..][..]` as a view, whatever its mode.
    fn view(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Index(index) if self.is_view_index(index) => {
                let (base, at) = self.parts(index);
                *expr = parse_quote_spanned!(expr.span()=> ::pilaster::dsl::At::at(&#base, #at));
            }
            _ if self.param(expr).is_some() => {}
            _ => self.visit_expr_mut(expr),
        }
    }

    /// The rewritten base and index of a view's brackets.
    fn parts(&mut self, index: &mut syn::ExprIndex) -> (Expr, Expr) {
        if let Some(param) = self.param(&index.expr).filter(|_| !self.is_layer_index(&index.index))
        {
            self.strays.push(param.name.clone());
        }
        self.view(&mut index.expr);
        self.visit_expr_mut(&mut index.index);
        ((*index.expr).clone(), (*index.index).clone())
    }

    fn read(&mut self, expr: &mut Expr) {
        let Expr::Index(index) = &*expr else { return };
        let shifted = self.is_shifted(&index.index);
        if let Some(param) =
            self.root(expr).filter(|_| shifted || self.is_layer_index(&index.index))
        {
            let name = &param.name;
            self.check_read(expr, param);
            if shifted && param.role == Role::ReadWrite {
                self.refuse(&*expr, format!(
                    "this loop does many layers at once, so it cannot read other layers of `{name}`, which the kernel changes: for a recurrence write `for k in 0..{name}.layer_count()`"
                ));
            }
            if let (true, Role::Scratch, Some(layers)) = (shifted, param.role, &mut self.layer_loop)
            {
                layers.shifted.push(Ident::new(&name.to_string(), expr.span()));
            }
        }
        self.view(expr);
    }

    /// The replacement for `target operator value`, if the target is a view or a sum.
    fn write(
        &mut self,
        target: &mut Expr,
        operator: Option<&BinOp>,
        value: &mut Expr,
    ) -> Option<Expr> {
        self.check_write(target, operator);
        self.check_running_total(target, value);
        self.visit_expr_mut(value);
        let span = target.span();
        let addend = match operator {
            Some(BinOp::AddAssign(_)) => Some(value.clone()),
            Some(BinOp::SubAssign(_)) => {
                Some(parse_quote_spanned!(span=> ::core::ops::Neg::neg(#value)))
            }
            _ => None,
        };
        if let Some(param) = self.param(target) {
            if param.role == Role::Sum {
                return Some(self.include(target, &addend?));
            }
            // In a kernel over unknowns, a number can stand for a pack.
            return operator
                .is_none()
                .then(|| parse_quote_spanned!(span=> #target = ::pilaster::Operand::pack(#value)));
        }
        let Expr::Index(index) = target else {
            self.visit_expr_mut(target);
            return None;
        };
        if !self.is_view_index(index) {
            self.visit_expr_mut(target);
            return None;
        }
        let (base, at) = self.parts(index);
        let old = quote_spanned!(span=> ::pilaster::dsl::At::at(&#base, #at));
        Some(match (addend, operator) {
            (Some(addend), _) => {
                parse_quote_spanned!(span=> ::pilaster::dsl::AddAt::add_at(&#base, #at, #addend))
            }
            (_, None) => {
                parse_quote_spanned!(span=> ::pilaster::dsl::Put::put(&#base, #at, #value))
            }
            (_, Some(BinOp::MulAssign(_))) => {
                parse_quote_spanned!(span=> ::pilaster::dsl::Put::put(&#base, #at, ::core::ops::Mul::mul(#old, #value)))
            }
            (_, Some(BinOp::DivAssign(_))) => {
                parse_quote_spanned!(span=> ::pilaster::dsl::Put::put(&#base, #at, ::core::ops::Div::div(#old, #value)))
            }
            (_, Some(other)) => Expr::Verbatim(
                Error::new_spanned(other, "a field takes `=`, `+=`, `-=`, `*=` and `/=`")
                    .into_compile_error(),
            ),
        })
    }

    fn include(&self, tally: &Expr, value: &Expr) -> Expr {
        match &self.layer_loop {
            Some(LayerLoop { index, .. }) => {
                parse_quote_spanned!(tally.span()=> #tally.include_at(#index, #value))
            }
            None => parse_quote_spanned!(tally.span()=> #tally.include(#value)),
        }
    }

    fn for_loop(&mut self, each: &mut syn::ExprForLoop) {
        let vectorised = matches!(&*each.expr, Expr::MethodCall(call)
            if call.args.is_empty() && ["layers", "levels", "extent"].iter().any(|name| call.method == name));
        self.visit_expr_mut(&mut each.expr);
        let scope = self.locals.len();
        self.locals.extend(bindings(&each.pat));
        if !vectorised {
            self.visit_block_mut(&mut each.body);
        } else if self.layer_loop.is_some() {
            self.refuse(&each.expr, "vectorised loops cannot be nested: make the inner one `for j in 0..x.layer_count()`");
        } else {
            let index = bindings(&each.pat).pop().unwrap_or_else(hidden_index);
            *each.pat = parse_quote_spanned!(index.span()=> #index);
            self.layer_loop = Some(LayerLoop::new(index));
            self.visit_block_mut(&mut each.body);
            let LayerLoop { written, shifted, .. } =
                self.layer_loop.take().expect("it was set above");
            if let Some(name) = shifted.iter().find(|name| written.contains(name)) {
                self.refuse(name, format!(
                    "this loop does many layers at once, so it cannot both write `{name}` and read its other layers: split it in two, or for a recurrence write `for k in 0..{name}.layer_count()`"
                ));
            }
        }
        self.locals.truncate(scope);
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(unrolled) = unroll(expr, self.layer_loop.is_some()) {
            *expr = unrolled;
        }
        let scope = self.locals.len();
        let over_unknowns = self.kernel.over == Over::Unknowns;
        let replacement = match expr {
            Expr::Assign(assign) => self.write(&mut assign.left, None, &mut assign.right),
            Expr::Binary(update) if update.op.to_token_stream().to_string().strip_suffix('=').is_some_and(|op| !["=", "!", "<", ">"].contains(&op)) => {
                self.write(&mut update.left, Some(&update.op), &mut update.right)
            }
            Expr::Index(index) if self.is_view_index(index) => return self.read(expr),
            Expr::ForLoop(each) => return self.for_loop(each),
            Expr::MethodCall(call) if self.param(&call.receiver).is_some() => {
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                if !["layers", "levels", "extent", "layer_count"].iter().any(|name| call.method == name) {
                    self.visit_expr_mut(&mut call.receiver);
                }
                let reduces = self.param(&call.receiver).is_some_and(|param| param.role.is_reduction());
                call.args.first().filter(|_| reduces && call.method == "include").map(|value| self.include(&call.receiver, value))
            }
            // The argument of `T::of` is an f64 in any precision.
            Expr::Call(call) if matches!(&*call.func, Expr::Path(path) if path.path.segments.last().is_some_and(|last| last.ident == "of")) => {
                call.args.iter_mut().for_each(|argument| {
                    KeepLiterals.visit_expr_mut(argument);
                    self.visit_expr_mut(argument);
                });
                None
            }
            Expr::Lit(syn::ExprLit { lit: Lit::Float(float), .. }) if float.suffix().is_empty() => {
                self.kernel.precision().map(|real| parse_quote_spanned!(float.span()=> <#real as ::pilaster::Number>::of(#float)))
            }
            Expr::Return(jump) if over_unknowns => return self.refuse(jump, "a kernel over unknowns must run to its end: use `select` in place of `return`"),
            Expr::Cast(cast) if self.is_layer_index(&cast.expr) => {
                return self.refuse(cast, "here the index stands for eight layers: write `k.number::<f64>()` for their numbers, or pass a `PerLayer`");
            }
            Expr::Path(_) => {
                if let Some(param) = self.param(expr) {
                    self.strays.push(param.name.clone());
                    if over_unknowns && param.role == Role::Inc {
                        self.check_read(expr, param);
                    }
                }
                None
            }
            _ => {
                match &*expr {
                    Expr::If(branch) => self.check_condition(&branch.cond),
                    Expr::Closure(closure) => self.locals.extend(closure.inputs.iter().flat_map(bindings)),
                    _ => {}
                }
                visit_mut::visit_expr_mut(self, expr);
                None
            }
        };
        match expr {
            // The names of an `if let` live on into its block.
            Expr::Let(binding) => self.locals.extend(bindings(&binding.pat)),
            Expr::Closure(_) | Expr::If(_) | Expr::While(_) => self.locals.truncate(scope),
            _ => {}
        }
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let (scope, numbers) = (self.locals.len(), self.numbers.clone());
        visit_mut::visit_block_mut(self, block);
        self.numbers = numbers;
        self.locals.truncate(scope);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        let names = bindings(&local.pat);
        self.numbers.retain(|name| !names.contains(name));
        if local.init.as_ref().is_some_and(|init| matches!(*init.expr, Expr::Lit(_))) {
            self.numbers.extend(names);
        }
        visit_mut::visit_local_mut(self, local);
        self.locals.extend(bindings(&local.pat));
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        let scope = self.locals.len();
        self.locals.extend(bindings(&arm.pat));
        visit_mut::visit_arm_mut(self, arm);
        self.locals.truncate(scope);
    }

    /// Macros such as `assert!` and `println!` take a list of expressions.
    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        self.strays.extend(identifiers(call.tokens.clone()));
        if let Ok(mut arguments) =
            call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)
        {
            arguments.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
            call.tokens = arguments.into_token_stream();
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_pat_mut(&mut self, _: &mut Pat) {}
}

/// Marks float literals as `f64`, so that they keep that type.
struct KeepLiterals;

impl VisitMut for KeepLiterals {
    fn visit_lit_float_mut(&mut self, float: &mut syn::LitFloat) {
        if float.suffix().is_empty() {
            *float = syn::LitFloat::new(
                &format!("{}f64", float.base10_digits().trim_end_matches('.')),
                float.span(),
            );
        }
    }
}
