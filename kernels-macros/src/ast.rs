//! A kernel's signature, read as metadata.

use crate::spaces::{Extent, Space};
use proc_macro2::{Ident, TokenStream};
use syn::{Error, FnArg, GenericArgument, ItemFn, Pat, PathArguments, Result, Type, parse_quote};

/// What the kernel is called for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Over {
    Columns,
    Edges,
    Unknowns,
}

/// What a parameter is, told by the name of its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Read,
    Write,
    ReadWrite,
    Inc,
    ReadInc,
    Cross,
    Region,
    Both,
    Children,
    Parent,
    PerLayer,
    Scratch,
    Sum,
    Min,
    Max,
    Column,
    Edge,
    /// A helper's layer.
    Layer,
    /// Any other type: a value that every call gets.
    Uniform,
}

use Role::*;

impl Role {
    fn named(name: &Ident) -> Self {
        let roles = [
            Read, Write, ReadWrite, Inc, ReadInc, Cross, Region, Both, Children, Parent, PerLayer,
            Scratch, Sum, Min, Max, Column, Edge,
        ];
        match name.to_string().as_str() {
            "AnyCross" => Cross,
            "AnyRegion" => Region,
            name => roles.into_iter().find(|role| name == format!("{role:?}")).unwrap_or(Uniform),
        }
    }

    pub fn is_field(self) -> bool {
        self.is_written() || matches!(self, Read | Cross | Region | Both | Children | Parent)
    }

    pub fn is_written(self) -> bool {
        matches!(self, Write | ReadWrite | Inc | ReadInc)
    }

    pub fn is_reduction(self) -> bool {
        matches!(self, Sum | Min | Max)
    }

    /// Whether the caller passes it. The loop supplies the others.
    pub fn is_passed(self) -> bool {
        self.is_field() || matches!(self, PerLayer | Uniform)
    }
}

pub struct Param {
    pub name: Ident,
    pub role: Role,
    /// As the user wrote it.
    pub ty: Type,
    /// That without any `Option` or array around it.
    pub inner: Type,
    /// Whether it is in an `Option`.
    pub optional: bool,
    /// The type's own type arguments.
    pub arguments: Vec<Type>,
    /// The length, for an array of field arguments.
    pub array: Option<syn::Expr>,
    /// Whether its subject has a name that is not known to be a space's, so may be a group's.
    pub may_be_group: bool,
}

impl Param {
    pub fn parse(input: &FnArg) -> Result<Self> {
        let FnArg::Typed(input) = input else {
            return Err(Error::new_spanned(
                input,
                "a kernel is a free function: pass what it needs as arguments",
            ));
        };
        let name = match &*input.pat {
            Pat::Ident(pat) if pat.by_ref.is_none() && pat.subpat.is_none() => pat.ident.clone(),
            pat => {
                return Err(Error::new_spanned(pat, "give each argument of a kernel a plain name"));
            }
        };
        let wrapped = wrapped_in(&input.ty, &["Option"]);
        let (inner, array) = match wrapped.unwrap_or(&input.ty) {
            Type::Array(array) => (&*array.elem, Some(array.len.clone())),
            other => (other, None),
        };
        let (mut role, mut arguments) = (Uniform, Vec::new());
        if let Some(segment) = last_segment(inner) {
            role = Role::named(&segment.ident);
            if let PathArguments::AngleBracketed(generics) = &segment.arguments {
                let types = generics.args.iter().filter_map(|argument| match argument {
                    GenericArgument::Type(ty) => Some(ty.clone()),
                    _ => None,
                });
                arguments.extend(types);
                if segment.ident == "InPlace" {
                    role = ReadWrite;
                }
            }
        }
        if wrapped.is_some() && !(role.is_field() && !arguments.is_empty() || role == PerLayer) {
            role = Uniform;
        }
        let (ty, inner) = ((*input.ty).clone(), inner.clone());
        let optional = wrapped.is_some() && role != Uniform;
        Ok(Self { name, role, ty, inner, optional, arguments, array, may_be_group: false })
    }

    /// Whether it is a stencil whose extent the caller passes.
    pub fn has_any_extent(&self) -> bool {
        matches!(self.role, Cross | Region)
            && last_segment(&self.inner).is_some_and(|it| it.ident.to_string().starts_with("Any"))
    }

    /// The name of a field's space, without its orders.
    pub fn space_name(&self) -> String {
        self.arguments
            .first()
            .and_then(last_segment)
            .map(|segment| segment.ident.to_string())
            .unwrap_or_default()
    }

    /// What is known of a field's space.
    pub fn space(&self) -> Option<Space> {
        Space::named(&self.space_name())
    }

    /// The space of each of its data.
    pub fn datum(&self) -> Option<&Type> {
        let space = self.arguments.first()?;
        Some(wrapped_in(space, &["Multi", "Many"]).unwrap_or(space))
    }

    /// What is known of that.
    pub fn datum_space(&self) -> Option<Space> {
        Space::named(&last_segment(self.datum()?)?.ident.to_string())
    }

    pub fn is_in_place(&self) -> bool {
        self.role == ReadWrite && last_segment(&self.inner).is_some_and(|it| it.ident == "InPlace")
    }

    /// A field's number type.
    pub fn number(&self) -> Type {
        self.arguments.get(1).cloned().unwrap_or_else(|| parse_quote!(f64))
    }

    pub fn is_single_layer(&self) -> bool {
        self.role.is_field() && self.space().is_some_and(|it| it.extent == Extent::Single)
    }

    /// Whether a call can change what it sees through this.
    pub fn is_changed(&self) -> bool {
        self.role.is_written() || self.role == Scratch
    }

    /// The declaration, in another role.
    pub fn redeclared(&self, role: Role) -> String {
        let ty = spelled(&self.ty).replacen(&format!("{:?}", self.role), &format!("{role:?}"), 1);
        format!("{}: {ty}", self.name)
    }

    /// Whether the kernel sees an ordinary Rust value, whose brackets need no rewriting.
    pub fn is_plain_value(&self) -> bool {
        match self.role {
            Cross | Region | PerLayer | Scratch => false,
            role => !role.is_field() || self.is_single_layer(),
        }
    }
}

/// A type as people write it.
pub fn spelled(ty: &Type) -> String {
    let text = quote::ToTokens::to_token_stream(ty).to_string().replace("dyn ", "dyn~");
    text.replace(' ', "").replace(',', ", ").replace(';', "; ").replace('~', " ")
}

pub fn ungrouped(ty: &Type) -> &Type {
    if let Type::Group(group) = ty { ungrouped(&group.elem) } else { ty }
}

/// `V`, if the type is `Name<V>` for one of these names.
pub fn wrapped_in<'t>(ty: &'t Type, names: &[&str]) -> Option<&'t Type> {
    let outer = last_segment(ty).filter(|it| names.iter().any(|name| it.ident == name))?;
    let PathArguments::AngleBracketed(list) = &outer.arguments else { return None };
    if let GenericArgument::Type(inner) = list.args.first()? { Some(inner) } else { None }
}

pub fn last_segment(ty: &Type) -> Option<&syn::PathSegment> {
    match ty {
        Type::Path(path) => path.path.segments.last(),
        Type::Group(group) => last_segment(&group.elem),
        _ => None,
    }
}

pub struct Kernel<'a> {
    pub over: Over,
    pub function: &'a ItemFn,
    pub params: Vec<Param>,
    pub is_helper: bool,
    /// Whether it is a helper whose result is turned into packs.
    pub gives_packs: bool,
    /// Whether it is called for the columns of one colour.
    pub coloured: bool,
    /// Whether it gets a loop of its own for calls with no optional argument.
    pub specialised: bool,
}

impl<'a> Kernel<'a> {
    pub fn parse(attribute: TokenStream, function: &'a ItemFn) -> Result<Self> {
        let words = attribute.to_string();
        let before = words.strip_suffix("specialise");
        let kind = before.map_or(&*words, |kind| kind.trim_end_matches([',', ' ']));
        let over = match kind {
            "" | "columns" | "colour" => Over::Columns,
            "edges" => Over::Edges,
            "unknowns" => Over::Unknowns,
            _ => {
                let message = "write `#[kernel]` for a kernel over cell columns, `#[kernel(colour)]`, `#[kernel(edges)]`, `#[kernel(unknowns)]` or `#[kernel(domain)]`";
                return Err(Error::new_spanned(attribute, message));
            }
        };
        let params = function.sig.inputs.iter().map(Param::parse).collect::<Result<_>>()?;
        Ok(Self {
            coloured: kind == "colour",
            specialised: before.is_some(),
            ..Self::new(over, function, params, false)
        })
    }

    pub fn new(over: Over, function: &'a ItemFn, params: Vec<Param>, is_helper: bool) -> Self {
        let mut kernel = Self {
            over,
            function,
            params,
            is_helper,
            gives_packs: false,
            coloured: false,
            specialised: false,
        };
        for index in 0..kernel.params.len() {
            let param = &kernel.params[index];
            let is_space = param.space().is_some()
                || ["f32", "f64", "i32", ""].contains(&&*param.space_name())
                || kernel.has_generic_space(param);
            kernel.params[index].may_be_group = over != Over::Unknowns
                && param.role.is_field()
                && param.array.is_none()
                && !param.is_in_place()
                && !param.has_any_extent()
                && !param.arguments.is_empty()
                && !is_space;
        }
        kernel
    }

    /// Whether a parameter's space is one of the function's type parameters, or made from one by a trait.
    pub fn has_generic_space(&self, param: &Param) -> bool {
        let Some(Type::Path(space)) = param.arguments.first().map(ungrouped) else { return false };
        let first = &space.path.segments[0].ident;
        space.qself.is_some()
            || self.function.sig.generics.type_params().any(|it| it.ident == *first)
    }

    /// The parameter that says which colour it is called for.
    pub fn colour(&self) -> Option<&Param> {
        let is_colour = |it: &&Param| last_segment(&it.ty).is_some_and(|it| it.ident == "Colour");
        let mut colours = self.params.iter().filter(is_colour).filter(|_| self.coloured);
        colours.next().filter(|_| colours.next().is_none())
    }

    /// The marker of its kind.
    pub fn kind(&self) -> TokenStream {
        match self.over {
            Over::Columns => quote::quote!(::pilaster::__private::Columns),
            Over::Edges => quote::quote!(::pilaster::__private::Edges),
            Over::Unknowns => quote::quote!(::pilaster::__private::Unknowns),
        }
    }

    /// `K, M, T`, for the traits that turn a parameter's subject into an argument.
    pub fn taking(&self, param: &Param) -> TokenStream {
        let mut manner = ungrouped(&param.inner).clone();
        if let Type::Path(syn::TypePath { path, .. }) = &mut manner
            && let Some(PathArguments::AngleBracketed(list)) =
                path.segments.last_mut().map(|it| &mut it.arguments)
        {
            list.args
                .iter_mut()
                .zip([parse_quote!(()), parse_quote!(f64)])
                .for_each(|(old, new)| *old = new);
        }
        let (kind, number) = (self.kind(), param.number());
        quote::quote!(#kind, #manner, #number)
    }

    /// The kernel's precision: its one type parameter that is bound by `Real`.
    pub fn precision(&self) -> Option<&Ident> {
        let is_real = |bound: &syn::TypeParamBound| matches!(bound, syn::TypeParamBound::Trait(bound) if bound.path.segments.last().is_some_and(|last| last.ident == "Real"));
        let mut reals = self
            .function
            .sig
            .generics
            .type_params()
            .filter(|param| param.bounds.iter().any(is_real));
        reals.next().filter(|_| reals.next().is_none()).map(|param| &param.ident)
    }
}
