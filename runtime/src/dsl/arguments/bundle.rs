//! Structs of fields that are both vectors and groups.

/// Defines a struct of fields that is a [`Vector`](crate::Vector), generic over its precision. It derives
/// [`Fields`](crate::Fields), so a kernel can take it whole.
///
/// ```
/// use pilaster::prelude::*;
///
/// bundle! {
///     /// The unknowns of a mixed problem.
///     pub struct Mixed<T> {
///         /// The flux.
///         pub flux: Field<W2, T>,
///         /// The pressure.
///         pub pressure: Field<W3, T>,
///     }
/// }
/// let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(1)?, &Levels::uniform(1, 1e3)?)?;
/// let mut x = Mixed::<f64>::zeros(&mesh);
/// invoke! { set(&mut x, 1.0); let unknowns = sum(&x); }
/// assert_eq!(unknowns, 12.0 + 12.0 + 6.0);
/// # Ok::<(), pilaster::Error>(())
/// ```
#[macro_export]
macro_rules! bundle {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident<$number:ident> {
            $($(#[$member_attribute:meta])* $member_visibility:vis $member:ident: $type:ty),+ $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, $crate::Fields)]
        $visibility struct $name<$number: $crate::Number = f64> {
            $($(#[$member_attribute])* $member_visibility $member: $type),+
        }

        impl<$number: $crate::Number> $crate::Vector for $name<$number> {
            type Number = $number;
            type Shape = ($(<$type as $crate::Vector>::Shape,)+);

            fn zeros(mesh: &$crate::Mesh) -> Self {
                Self { $($member: $crate::Vector::zeros(mesh)),+ }
            }

            fn unset(mesh: &$crate::Mesh) -> Self {
                Self { $($member: $crate::Vector::unset(mesh)),+ }
            }

            fn members<'a>(&'a self, visit: &mut dyn FnMut(&'a ::std::rc::Rc<$crate::__private::Storage>)) {
                $($crate::__private::same_number::<$number, _>(&self.$member).members(visit);)+
            }
        }
    };
}

/// The vector, if its numbers are of type `T`.
pub fn same_number<T, V: crate::Vector<Number = T>>(vector: &V) -> &V {
    vector
}
