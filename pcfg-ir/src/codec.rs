//! A program as bytes, which rustc compiles far faster than the same tables as constants.
//!
//! The bytes live only in a compiled binary, and the same version of this crate writes and reads
//! them, so the layout is free to change.

use crate::{
    Action, BinaryOp, Body, CaptureId, CellId, CellUse, Draw, Expr, ExprId, Facts, Form,
    FunctionId, Graph, Integer, Items, Label, Node, NodeId, Origin, Piece, PieceId, Place, Plain,
    Program, Role, Rust, Site, SiteId, Step, Stmt, Tables, TargetId, UnaryOp, VarId, Variable,
    ViewId, Visit,
};

impl Program {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes
    }

    pub fn decode(mut bytes: &[u8]) -> Option<Self> {
        Self::take(&mut bytes).filter(|_| bytes.is_empty())
    }
}

trait Codec: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(input: &mut &[u8]) -> Option<Self>;
}

impl Codec for u64 {
    fn put(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = *input.split_off_first()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }
}

macro_rules! as_word {
    ($($type:ty: $to:expr, $from:expr;)*) => {$(
        impl Codec for $type {
            fn put(&self, out: &mut Vec<u8>) {
                u64::put(&$to(*self), out);
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                u64::take(input).and_then($from)
            }
        }
    )*};
}

as_word! {
    i64: i64::cast_unsigned, |word| Some(word.cast_signed());
    u32: u64::from, |word| word.try_into().ok();
    usize: |size| size as u64, |word| word.try_into().ok();
    bool: u64::from, |word| Some(word != 0);
    UnaryOp: |op| op as u64, |word| UnaryOp::ALL.get(word as usize).copied();
    BinaryOp: |op| op as u64, |word| BinaryOp::ALL.get(word as usize).copied();
}

impl Codec for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        out.extend(self.bytes());
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let length = usize::take(input)?;
        Self::from_utf8(input.split_off(..length)?.to_vec()).ok()
    }
}

impl<T: Codec> Codec for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        (0..usize::take(input)?).map(|_| T::take(input)).collect()
    }
}

impl<A: Codec, B: Codec> Codec for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some((A::take(input)?, B::take(input)?))
    }
}

impl<T: Codec> Codec for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        if bool::take(input)? { T::take(input).map(Some) } else { Some(None) }
    }
}

macro_rules! structs {
    ($($name:ident { $($field:tt)* })*) => {$(
        impl Codec for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Codec::take(input)?),* })
            }
        }
    )*};
}

structs! {
    VarId { 0 } ExprId { 0 } CaptureId { 0 } FunctionId { 0 } SiteId { 0 } TargetId { 0 } NodeId { 0 }
    Program { tables origin graph }
    Tables { variables expressions captures functions sites rust }
    PieceId { 0 } CellId { 0 } ViewId { 0 }
    Rust { pieces cells cell_of }
    Piece { text inputs role plain elements }
    Body { statements result result_site }
    Variable { name temporary }
    Site { line column text }
    Place { variable path }
    Integer { bits signed is_size }
    Graph { nodes end facts order }
    Node { number site label }
    Facts { postdominator lap_to_end cycle_inducing }
}

macro_rules! enums {
    ($($name:ident { $($variant:ident $(($($field:ident)*))?)* })*) => {$(
        const _: () = {
            enum Tag { $($variant),* }

            impl Codec for $name {
                fn put(&self, out: &mut Vec<u8>) {
                    match self {$(
                        Self::$variant $(($($field),*))? => {
                            out.push(Tag::$variant as u8);
                            $($($field.put(out);)*)?
                        }
                    )*}
                }

                fn take(input: &mut &[u8]) -> Option<Self> {
                    let tag = *input.split_off_first()?;
                    $(if tag == Tag::$variant as u8 {
                        $($(let $field = Codec::take(input)?;)*)?
                        return Some(Self::$variant $(($($field),*))?);
                    })*
                    None
                }
            }
        };
    )*};
}

enums! {
    Expr {
        Int(a) Bool(a) Decimal(a b) Var(a) Capture(a) Unary(a b) Binary(a b c) Fit(a b) Clamp(a b c)
        Cond(a b c) Tuple(a) Array(a) Repeat(a b) Field(a b) Index(a b) Call(a b) Piece(a b) Form(a)
        Sorted(a) Reversed(a)
    }
    Stmt { Do(a b) If(a b c d) While(a b c d) Block(a b) Break(a) Continue(a) }
    Action { Assign(a b) Draw(a b) Observe(a) Run(a b c) AssignAll(a) }
    Role { Value(a) Statement(a) Drawing(a) Result }
    Plain { Value(a) Assign(a) Draw(a b) }
    CellUse { Free Plain AllOrNothing }
    Form { Cast(a b) Typed(a b) Saturating(a b c) AbsDiff(a b) Number(a) Filler Range(a b) Reduce(a b c d)
        Neutral(a) Default Items(a b) }
    Items { Slice(a b) Take(a) Skip(a) Zip(a) Rev Enumerate }
    Step { Field(a) Index(a) }
    Draw {
        Flip(a) Range(a b) RangeInclusive(a b) Element(a) Categorical(a) Binomial(a b)
        Geometric(a) Poisson(a)
    }
    Label { Skip(a) Do(a b) Branch(a b c) Return(a) }
    Origin { Statements(a) Nodes }
    Visit { Node(a) Open Close }
}
