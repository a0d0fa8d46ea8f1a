//! A program with its names resolved and only supported constructs left. It keeps the user's spans.

use pcfg_ir::{BinaryOp, CaptureId, FunctionId, NodeId, Site, SiteId, Spelling, Takes, UnaryOp};
use proc_macro2::{Ident, Span, TokenStream};

use crate::constant::Constant;
use crate::mistakes::Reported;
use crate::narrow::Integer;

pcfg_ir::index_type! {
    /// A variable as declared. A function's locals stand for new variables at each call.
    pub LocalId;
    /// A `fn` or `const` inside the program.
    pub ItemId;
    /// A loop, a labelled block or a function body.
    pub ExitId;
}

pub struct Tree {
    pub declarations: Declarations,
    pub main: Main,
}

#[derive(Default)]
pub struct Declarations {
    pub locals: Vec<Local>,
    pub items: Vec<Item>,
    /// Each item after those that it uses.
    pub item_order: Vec<ItemId>,
    pub captures: Vec<Outside>,
    pub functions: Vec<Outside>,
    pub samplers: Vec<Sampler>,
    pub sites: Vec<(Span, Site)>,
    pub exits: usize,
}

pub enum Main {
    Block(ExitId, Block),
    Graph(Vec<GraphNode>),
}

pub struct GraphNode {
    pub number: u32,
    pub span: Span,
    pub site: SiteId,
    pub role: Role,
    /// Each variable in the node, and where it stands.
    pub mentions: Vec<(LocalId, Span)>,
}

pub enum Role {
    Skip(NodeId),
    Do(Expr, NodeId),
    Branch(Expr, NodeId, NodeId),
    Return(Expr),
}

pub struct Local {
    pub name: Ident,
    pub mutable: bool,
    /// Its value does not depend on the run.
    pub fixed: bool,
}

/// A value or function of the caller's.
pub struct Outside {
    pub tokens: TokenStream,
    pub text: String,
    pub span: Span,
    /// Names of the program's own that the user may have meant.
    pub lookalikes: Vec<Ident>,
}

/// One `.sample()`.
pub struct Sampler {
    /// Rust, in terms of what is kept and what is passed.
    pub receiver: TokenStream,
    /// The caller's values, which are cloned when the program is made.
    pub kept: Vec<TokenStream>,
    /// Where each value stands that the program computes.
    pub passed: Vec<Span>,
    pub text: String,
    pub span: Span,
}

pub struct Item {
    pub name: Ident,
    pub kind: ItemKind,
    /// The items that this one mentions, and where.
    pub uses: Vec<(ItemId, Span)>,
    /// Set if the item is defined in terms of itself.
    pub cyclic: Option<Reported>,
}

pub enum ItemKind {
    Unresolved,
    Const(SiteId, Type, Expr),
    Function(Function),
}

pub struct Function {
    pub allowances: TokenStream,
    pub parameters: Vec<(Pattern, Type)>,
    pub result: Type,
    pub exit: ExitId,
    pub body: Block,
}

pub enum Type {
    Integer(Span, Integer),
    /// `bool` or `f64`.
    Primitive(Ident),
    Tuple(Span, Vec<Type>),
    Array(Span, Box<Type>, i64),
    /// An array whose length only the caller knows.
    List(Span, Box<Type>),
    Infer(Span),
    Error(Reported),
}

pub struct Block {
    pub span: Span,
    pub statements: Vec<(SiteId, Stmt)>,
    pub tail: Option<(SiteId, Box<Expr>)>,
}

#[expect(clippy::large_enum_variant, reason = "`let` is the common case")]
pub enum Stmt {
    Let {
        allowances: TokenStream,
        span: Span,
        pattern: Pattern,
        annotation: Option<Type>,
        value: Option<Expr>,
    },
    Expr(Expr),
}

pub struct Expr {
    /// The token or brackets that make this expression what it is.
    pub span: Span,
    pub kind: Kind,
    pub constant: Option<Constant>,
}

/// The span of an operator's characters, with its meaning.
pub struct Operator {
    pub token: syn::BinOp,
    pub op: BinaryOp,
}

pub struct Target {
    pub label: Option<syn::Lifetime>,
    pub exit: ExitId,
}

pub enum Kind {
    /// With the type that its suffix names.
    Int(i64, Option<Integer>),
    Bool(bool),
    Decimal(String, i64),
    Local(LocalId, Ident),
    Const(ItemId),
    Capture(CaptureId),
    Paren(Box<Expr>),
    /// A number in a probability, rate or weight, which becomes a fraction.
    Exact(Box<Expr>),
    /// A variable that is a whole probability, and so must be a fraction.
    Probability(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// A conversion, and the type that its result must fit.
    Cast(Box<Expr>, UnaryOp, Option<Integer>),
    /// Binary operators, applied from the left.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// The receiver is the first operand.
    Method(Method, Span, Vec<Expr>),
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    Repeat(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, u32),
    Index(Box<Expr>, Box<Expr>),
    Call(Callee, Span, Vec<Expr>),
    /// `_` on the left of an assignment.
    Discard,
    Assign(Box<Expr>, Option<Operator>, Box<Expr>),
    Block(Option<Target>, Block),
    If(Vec<Branch>, Option<Block>),
    Match(SiteId, Box<Expr>, Span, Vec<Arm>),
    While(Target, SiteId, Box<Expr>, Block),
    Loop(Target, SiteId, Block),
    For(Target, SiteId, Box<Pattern>, Box<Sequence>, Block),
    Break(Target, Option<Box<Expr>>),
    Continue(Target),
    Return(ExitId, Option<Box<Expr>>),
    Error(Reported),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Clamp,
    /// Gives the array. It stands only as the value that is assigned to that array.
    Reorder(crate::reorder::Reorder),
}

impl Method {
    /// Every method, by each of its names.
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let unary = UnaryOp::ALL.iter().map(|&op| (op.row().spelling, Self::Unary(op)));
        let binary = BinaryOp::ALL.iter().map(|&op| (op.row().spelling, Self::Binary(op)));
        let named = |(spelling, method): (Spelling, Self)| {
            spelling.method_names().iter().map(move |&name| (name, method))
        };
        unary.chain(binary).flat_map(named).chain([("clamp", Self::Clamp)])
    }

    pub fn named(name: &Ident) -> Option<Self> {
        Self::all().find(|(own, _)| name == own).map(|(_, method)| method)
    }

    /// How many arguments follow the receiver.
    pub fn arity(self) -> usize {
        match self {
            Self::Unary(_) | Self::Reorder(_) => 0,
            Self::Binary(_) => 1,
            Self::Clamp => 2,
        }
    }

    pub fn takes(self) -> Takes {
        match self {
            Self::Unary(op) => op.row().takes,
            Self::Binary(op) => op.row().takes,
            Self::Clamp => Takes::Number,
            Self::Reorder(_) => Takes::Array,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Callee {
    Inline(ItemId),
    Host(FunctionId),
    Sample(pcfg_ir::PieceId),
    Observe,
    Flip,
    Range,
    RangeInclusive,
    Element,
    Categorical,
    Binomial,
    Geometric,
    Poisson,
}

pub struct Branch {
    pub span: Span,
    pub site: SiteId,
    pub condition: Expr,
    pub body: Block,
}

pub struct Arm {
    pub test_site: SiteId,
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub site: SiteId,
    pub body: Expr,
}

/// What a `for` loop runs over.
pub struct Sequence {
    pub span: Span,
    pub source: Source,
    /// Innermost first.
    pub adapters: Vec<Adapter>,
}

#[expect(clippy::large_enum_variant, reason = "its `Sequence` is boxed")]
pub enum Source {
    Range { start: Expr, end: Expr, inclusive: bool },
    Elements(Expr),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Adapter {
    Reverse,
    Enumerate,
}

pub enum Pattern {
    Wild(Span),
    Rest(Span),
    Bind { local: LocalId, mutability: Option<Span>, name: Ident, inner: Option<Box<Pattern>> },
    Equal(Expr),
    Range { span: Span, start: Option<Box<Expr>>, end: Option<Box<Expr>>, inclusive: bool },
    Tuple(Span, Vec<Pattern>),
    Array(Span, Vec<Pattern>),
    Or(Vec<Pattern>),
    Error(Reported),
}

impl Expr {
    pub fn new(span: Span, kind: Kind) -> Self {
        let constant = match &kind {
            Kind::Int(value, _) => Some(Constant::Int(*value)),
            Kind::Decimal(digits, exponent) => Constant::decimal(digits, *exponent),
            Kind::Paren(inner) | Kind::Probability(inner) => inner.constant,
            Kind::Exact(inner) | Kind::Cast(inner, UnaryOp::ToFraction, _) => {
                inner.constant.map(Constant::to_fraction)
            }
            // A value that does not fit is left for the cast to check.
            Kind::Cast(inner, _, check) => inner
                .int()
                .filter(|&value| check.is_none_or(|integer| integer.holds(value)))
                .map(Constant::Int),
            _ => None,
        };
        Self { span, kind, constant }
    }

    pub fn int(&self) -> Option<i64> {
        self.constant?.int()
    }

    pub fn without_parens(&self) -> &Self {
        match &self.kind {
            Kind::Paren(inner) => inner.without_parens(),
            _ => self,
        }
    }
}

impl Type {
    pub fn has_list(&self) -> bool {
        match self {
            Self::List(..) => true,
            Self::Tuple(_, parts) => parts.iter().any(Self::has_list),
            Self::Array(_, element, _) => element.has_list(),
            Self::Integer(..) | Self::Primitive(_) | Self::Infer(_) | Self::Error(_) => false,
        }
    }
}
