//! The rules that a kernel's signature must keep, each with what to write instead.

use crate::ast::{Kernel, Over, Param, Role, last_segment, spelled, wrapped_in};
use crate::spaces::{Home, Space};
use quote::ToTokens;
use syn::{Error, Result, Type};

pub fn refuse<T>(culprit: impl ToTokens, message: impl std::fmt::Display) -> Result<T> {
    Err(Error::new_spanned(culprit, message))
}

/// The rules for kernels of every kind.
pub fn check_function(signature: &syn::Signature) -> Result<()> {
    if let syn::ReturnType::Type(_, ty) = &signature.output {
        return refuse(
            ty,
            "a kernel returns nothing: write to a field argument, or add an argument such as `total: Sum`",
        );
    }
    if matches!(signature.safety, syn::Safety::Unsafe(_))
        || signature.asyncness.is_some()
        || signature.constness.is_some()
    {
        return refuse(
            signature.fn_token,
            "a kernel is a plain `fn`: remove `unsafe`, `async` or `const`",
        );
    }
    if let Some(lifetime) = signature.generics.lifetimes().next() {
        return refuse(lifetime, "a kernel needs no lifetimes: write a reference as plain `&Type`");
    }
    if let Some(clause) = &signature.generics.where_clause {
        return refuse(
            clause,
            "put a kernel's bounds on its type parameters, as in `<S: Space, T: Real>`",
        );
    }
    Ok(())
}

pub fn check(kernel: &Kernel) -> Result<()> {
    let signature = &kernel.function.sig;
    check_function(signature)?;
    kernel.params.iter().try_for_each(|param| check_param(kernel.over, param))?;
    let name = &signature.ident;
    if kernel.coloured && kernel.colour().is_none() {
        return refuse(
            name,
            format!(
                "give `{name}` one argument `colour: Colour`, for its caller to choose the columns"
            ),
        );
    }
    if let Some(param) = kernel.params.iter().find(|it| it.is_in_place() && !kernel.coloured) {
        return refuse(
            &param.ty,
            "neighbours would change this while it is read: write `#[kernel(colour)]` and add `colour: Colour`, or read a `Cross` and write another field",
        );
    }
    let gives_mesh = |param: &Param| {
        param.role.is_field()
            && param.role != Role::Parent
            && !param.optional
            && param.space_name() != "OwnLayers"
    };
    if !kernel.params.iter().any(gives_mesh) {
        return refuse(
            name,
            format!(
                "`{name}` has no field that is sure to be on the mesh to loop over: add one, such as `x: Read<W3>`"
            ),
        );
    }
    if !kernel.params.iter().any(|param| param.role.is_written() || param.role.is_reduction()) {
        return refuse(
            name,
            format!(
                "`{name}` changes nothing: declare an output as `Write`, `ReadWrite` or `Inc`, or add `total: Sum`"
            ),
        );
    }
    if kernel.over == Over::Unknowns {
        let mut spaces = kernel
            .params
            .iter()
            .filter(|param| param.role.is_field())
            .map(|param| &param.arguments[0]);
        let first = spaces.next().map(|space| space.to_token_stream().to_string());
        if let Some(other) = spaces.find(|space| Some(space.to_token_stream().to_string()) != first)
        {
            return refuse(
                other,
                "all fields of a kernel over unknowns are in one space: to mix spaces, write a `#[kernel]` over columns",
            );
        }
    }
    Ok(())
}

fn check_param(over: Over, param: &Param) -> Result<()> {
    let Param { name, role, ty, .. } = param;
    let space = param.space_name();
    let home = param.space().map(|it| it.home);
    let (shared, in_cells) =
        (home == Some(Home::Shared) && space != "PerEdge", home == Some(Home::Cells));
    let message = match (over, role) {
        (_, Role::Cross | Role::Region) if has_extent_second(&param.inner) => {
            format!(
                "give the number type before the stencil's extent, as in `{role:?}<{space}, f64, 2>`"
            )
        }
        (_, role) if role.is_field() && is_stencil(param) => match role.is_written() {
            true => format!(
                "a stencil is read-only: gather in place of scattering, with `{name}: {role:?}<..>` on the kernel's own column and the field that it comes from as a `{space}`"
            ),
            false => format!("a stencil is always read: declare `{name}` as `{}`", spelled(&param.arguments[0])),
        },
        (_, Role::Uniform) => return check_uniform(param),
        (_, role) if param.array.is_some() && !role.is_field() && *role != Role::Scratch => {
            "only fields and `Scratch` can be in arrays: declare these one by one".into()
        }
        _ if param.array.is_some() && param.has_any_extent() => {
            "each of these stencils takes its own extent: declare them one by one".into()
        }
        (_, role) if param.arguments.is_empty() && (role.is_field() || *role == Role::Scratch) => {
            format!(
                "name the function space of `{name}`, as in `{role:?}<W3>` or `{role:?}<W3, T>`"
            )
        }
        (_, role) if role.is_field() && matches!(space.as_str(), "f32" | "f64" | "i32") => {
            format!("the space comes first and the number type second: `{role:?}<W3, {space}>`")
        }
        (
            Over::Unknowns,
            Role::Read
            | Role::Write
            | Role::ReadWrite
            | Role::Inc
            | Role::Sum
            | Role::Min
            | Role::Max,
        ) if param.array.is_none() && !param.optional => {
            return Ok(());
        }
        (Over::Unknowns, _) if param.optional => {
            "a kernel over unknowns has no optional fields: choose the call with `if let` in `invoke!`".into()
        }
        (Over::Unknowns, _) => {
            format!(
                "a kernel over unknowns sees one value of each field, and nothing of its place: to use `{name}`, write a `#[kernel]` over columns"
            )
        }
        (Over::Columns, Role::Both | Role::Edge) => {
            format!(
                "`{role:?}` belongs to a kernel over edges: write `#[kernel(edges)]`, or use `Cross` and `Column` here"
            )
        }
        (Over::Edges, Role::Cross) if param.may_be_group => {
            format!("over edges a stencil takes one field: pass the member of `{name}` by itself, or take the group as `Both`")
        }
        (
            Over::Edges,
            Role::Region | Role::Children | Role::Parent | Role::Column,
        ) => {
            format!(
                "`{role:?}` belongs to a kernel over columns: write `#[kernel]`, or use `Both`, `Cross` and `Edge` here"
            )
        }
        (Over::Columns, Role::ReadWrite) if shared => format!(
            "neighbouring columns share the unknowns of {space}, so one column cannot update `{name}` alone: use `Inc`, or `ReadInc` to read the old values too"
        ),
        (Over::Columns, role) if role.is_written() && space == "PerEdge" => {
            format!("two columns share each edge: write `{name}` in a `#[kernel(edges)]`")
        }
        (Over::Edges, Role::Read) if in_cells => {
            format!(
                "an edge lies between two columns of {space}: declare `{name}` as `Both`, and read `{name}[Bank::Behind]` and `{name}[Bank::Ahead]`"
            )
        }
        (Over::Edges, role) if role.is_written() && in_cells => {
            format!(
                "a kernel over edges cannot write {space}, since four edges share each column: write `{name}` in a `#[kernel]` over columns"
            )
        }
        _ => return Ok(()),
    };
    refuse(ty, message)
}

/// Whether its subject is itself a stencil of some space, as in `Inc<Cross<W3>>`.
fn is_stencil(param: &Param) -> bool {
    let stencils = ["Cross", "Region", "AnyCross", "AnyRegion", "Both"];
    let inner =
        param.arguments.first().and_then(|subject| last_segment(wrapped_in(subject, &stencils)?));
    inner.is_some_and(|it| Space::named(&it.ident.to_string()).is_some())
}

pub fn check_uniform(Param { name, ty, .. }: &Param) -> Result<()> {
    let (inner, mutable) = match ty {
        Type::Reference(reference) => (&*reference.elem, reference.mutability.is_some()),
        other => (other, false),
    };
    match last_segment(inner).map(|segment| segment.ident.to_string()).unwrap_or_default().as_str()
    {
        "Field" => refuse(
            ty,
            format!(
                "a kernel sees one column, not a whole field: declare `{name}` as `Read<Space, T>`, `Write`, `ReadWrite` or `Inc`"
            ),
        ),
        "Profile" => refuse(
            ty,
            format!("declare `{name}` as `PerLayer<T>`; the caller passes the `Profile`"),
        ),
        "Read" | "Write" | "ReadWrite" | "Inc" | "ReadInc" => refuse(
            ty,
            format!("the type of `{name}` needs no `&` or `&mut`; only the caller writes those"),
        ),
        _ if mutable => refuse(
            ty,
            format!(
                "all columns would write `{name}` at once: for a global result declare it `Sum`, `Min` or `Max`"
            ),
        ),
        _ if matches!(inner, Type::ImplTrait(_)) => {
            refuse(ty, "give this type a name, as in `fn kernel<F: Fn(f64) -> f64 + Sync>(f: &F)`")
        }
        _ => Ok(()),
    }
}

fn has_extent_second(ty: &Type) -> bool {
    let Some(syn::PathArguments::AngleBracketed(generics)) =
        last_segment(ty).map(|last| &last.arguments)
    else {
        return false;
    };
    matches!(generics.args.get(1), Some(syn::GenericArgument::Const(_)))
}
