//! State that a context or a mesh keeps for a higher floor, without knowing its type.

use std::any::Any;
use std::cell::OnceCell;

/// At most one value of each type. Each is made on first use, and stays as long as the list.
#[derive(Default)]
pub(crate) struct Attachments(OnceCell<(Box<dyn Any>, Box<Self>)>);

impl Attachments {
    pub fn get<T: Any + Default>(&self) -> &T {
        self.get_or_init(T::default)
    }

    pub fn get_or_init<T: Any>(&self, make: impl Fn() -> T) -> &T {
        let (first, rest) = self.0.get_or_init(|| (Box::new(make()), Box::default()));
        first.downcast_ref().unwrap_or_else(|| rest.get_or_init(make))
    }
}
