//! How a model's result, and a type that derives `Outcome`, reach the runtime.

pub use crate::answer::sealed::Returned;

/// What the expansion of `#[derive(Outcome)]` names.
pub mod derived {
    use std::fmt::Debug;

    pub use crate::answer::sealed::{Convert, Describe};
    pub use crate::instance::{Data, Wanted};

    /// The value is kept whole, so its fields may have any type and its `Ord` may be handwritten.
    pub fn to_data<T: Ord + Debug + Send + Sync + 'static>(value: T) -> Data {
        Data::opaque(value)
    }

    pub fn from_data<T: Clone + 'static>(data: &Data) -> T {
        data.downcast::<T>().expect("a result fits its type").clone()
    }
}
