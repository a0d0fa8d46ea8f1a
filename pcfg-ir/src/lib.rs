//! What the `pcfg` macros hand to the `pcfg` runtime: a structured program, its control-flow
//! graph, and the facts computed about that graph.
//!
//! This crate is internal and has no stable interface. Depend on `pcfg`.

#[cfg(feature = "analysis")]
pub mod analysis;
mod codec;
mod dominators;
mod expr;
mod graph;
mod index;
mod integer;
mod operator;
mod piece;
mod program;
mod stmt;

pub use dominators::{dominators, postdominators};
pub use expr::Expr;
pub use graph::{Facts, Graph, Label, Node, Visit};
pub use index::{
    CaptureId, CellId, ExprId, FunctionId, NodeId, PieceId, SiteId, TargetId, VarId, ViewId,
};
pub use integer::Integer;
pub use operator::{BinaryOp, Formula, Gives, Primitive, Spelling, Takes, UnaryOp};
pub use piece::{CellUse, Form, Items, Piece, Plain, Role, Rust};
pub use program::{Body, Origin, Program, Site, Tables, Variable};
pub use stmt::{Action, Draw, Place, Step, Stmt, Write};
