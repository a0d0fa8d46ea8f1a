//! Typed positions in a program's tables.

/// Declares a newtype over a position in a table.
#[macro_export]
macro_rules! index_type {
    ($($(#[$doc:meta])* $vis:vis $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $name(pub u32);

        impl $name {
            /// Every table has a limit far below `u32::MAX`.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

index_type! {
    /// A variable, the user's or a temporary.
    pub VarId;
    /// An expression.
    pub ExprId;
    /// A value taken from the caller.
    pub CaptureId;
    /// A Rust function of the caller.
    pub FunctionId;
    /// A place in the user's source.
    pub SiteId;
    /// A loop or block that a jump can name.
    pub TargetId;
    /// Some of a model's own Rust.
    pub PieceId;
    /// The table of values of a model's variable.
    pub CellId;
    /// The type of an expression in a model.
    pub ViewId;
    /// A node of the graph.
    pub NodeId;
}
