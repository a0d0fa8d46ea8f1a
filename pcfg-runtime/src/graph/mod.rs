//! A program's probabilistic control-flow graph, with what was computed about it at compile time.
//!
//! ```
//! let program = pcfg::prob! {
//!     let mut y = 0;                         // 1
//!     while y < 3 { y = uniform(0..4); }     // 2 and 3
//!     return y;                              // 4
//! };
//! let graph = program.graph();
//! assert!(graph.postdominates(4, 2));
//! assert_eq!(graph.lap(3, 4), Some(2));
//!
//! let test = graph.node(2).unwrap();
//! assert_eq!(test.label(), "while y < 3");
//! assert!(test.is_cycle_inducing());
//! assert_eq!(test.first_proper_postdominator().unwrap(), 4);
//! ```

mod diagram;
mod label;

use std::fmt;

use pcfg_ir::{Action, Label};

pub use diagram::Diagram;

/// The number of a node. `prob!` numbers nodes from 1 in source order; `graph!` keeps the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl From<u32> for NodeId {
    fn from(number: u32) -> Self {
        Self(number)
    }
}

impl From<NodeId> for u32 {
    fn from(id: NodeId) -> Self {
        id.0
    }
}

impl PartialEq<u32> for NodeId {
    fn eq(&self, number: &u32) -> bool {
        self.0 == *number
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The paper's kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeKind {
    /// Does nothing.
    Skip,
    /// Assigns the value of an expression.
    Assign,
    /// Assigns a drawn value: the paper's random assignment.
    Draw,
    /// Rejects the runs where a condition is false.
    Observe,
    /// Goes to one of two successors.
    Branch,
    /// The End node.
    Return,
}

/// A program's graph. [`Program::graph`](crate::Program::graph) gives it.
#[derive(Clone, Copy)]
pub struct Graph<'a> {
    ir: &'a pcfg_ir::Program,
    file: &'a str,
}

/// One node of a [`Graph`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    graph: Graph<'a>,
    index: pcfg_ir::NodeId,
}

impl<'a> Graph<'a> {
    pub(crate) fn new(ir: &'a pcfg_ir::Program, file: &'a str) -> Self {
        Self { ir, file }
    }

    pub(crate) fn at(self, index: pcfg_ir::NodeId) -> Node<'a> {
        Node { graph: self, index }
    }

    /// Every node, in source order.
    pub fn nodes(self) -> impl ExactSizeIterator<Item = Node<'a>> + DoubleEndedIterator + Clone {
        (0..self.ir.graph.nodes.len()).map(move |index| self.at(pcfg_ir::NodeId::new(index)))
    }

    /// The node with this number, if there is one.
    pub fn node(self, id: impl Into<NodeId>) -> Option<Node<'a>> {
        let id = id.into();
        let usual = (id.0 as usize)
            .checked_sub(1)
            .filter(|&index| index < self.nodes().len())
            .map(|index| self.at(pcfg_ir::NodeId::new(index)));
        usual.into_iter().chain(self.nodes()).find(|node| node.id() == id)
    }

    /// The node where every run starts.
    pub fn start(self) -> NodeId {
        self.at(pcfg_ir::Graph::START).id()
    }

    /// The node that returns.
    pub fn end(self) -> NodeId {
        self.at(self.ir.graph.end).id()
    }

    /// Whether `later` lies on every path from `earlier` to End. A node postdominates itself.
    pub fn postdominates(self, later: impl Into<NodeId>, earlier: impl Into<NodeId>) -> bool {
        self.lap(earlier, later).is_some()
    }

    /// The number of edges on the longest acyclic path from a node to a postdominator of it.
    /// `None` if `to` is not one.
    pub fn lap(self, from: impl Into<NodeId>, to: impl Into<NodeId>) -> Option<u32> {
        self.ir.graph.lap(self.node(from)?.index, self.node(to)?.index)
    }

    /// A picture of the graph, to be written as DOT or Mermaid.
    pub fn diagram(self) -> Diagram<'a> {
        Diagram::new(self)
    }
}

impl<'a> Node<'a> {
    pub(crate) fn index(self) -> pcfg_ir::NodeId {
        self.index
    }

    fn own(self) -> &'a pcfg_ir::Node {
        &self.graph.ir.graph.nodes[self.index.index()]
    }

    fn site(self) -> &'a pcfg_ir::Site {
        &self.graph.ir.tables.sites[self.own().site.index()]
    }

    fn facts(self) -> pcfg_ir::Facts {
        self.graph.ir.graph.facts[self.index.index()]
    }

    /// Its number.
    pub fn id(self) -> NodeId {
        NodeId(self.own().number)
    }

    /// What it does.
    pub fn kind(self) -> NodeKind {
        match self.own().label {
            Label::Skip(_) => NodeKind::Skip,
            Label::Do(Action::Assign(..) | Action::AssignAll(_), _) => NodeKind::Assign,
            Label::Do(Action::Draw(..), _) => NodeKind::Draw,
            Label::Do(Action::Run(piece, ..), _) => {
                match self.graph.ir.tables.rust.pieces[piece.index()].role {
                    pcfg_ir::Role::Drawing(_) => NodeKind::Draw,
                    pcfg_ir::Role::Value(_)
                    | pcfg_ir::Role::Statement(_)
                    | pcfg_ir::Role::Result => NodeKind::Assign,
                }
            }
            Label::Do(Action::Observe(_), _) => NodeKind::Observe,
            Label::Branch(..) => NodeKind::Branch,
            Label::Return(_) => NodeKind::Return,
        }
    }

    /// Its source text. Where one statement makes several nodes, each is spelt out on its own,
    /// with temporaries named `_1`, `_2` and so on.
    pub fn label(self) -> String {
        let shared = self
            .graph
            .nodes()
            .any(|other| other.index != self.index && other.own().site == self.own().site);
        label::label(self, shared)
    }

    /// The file of its statement.
    pub fn file(self) -> &'a str {
        self.graph.file
    }

    /// The line of its statement, from 1.
    pub fn line(self) -> u32 {
        self.site().line
    }

    /// The column of its statement, from 1.
    pub fn column(self) -> u32 {
        self.site().column
    }

    /// Where control goes next. A branch's true successor comes first.
    pub fn successors(self) -> impl Iterator<Item = NodeId> + use<'a> {
        self.own().label.successors().map(move |next| self.graph.at(next).id())
    }

    /// The nearest other node on every path to End: the paper's 1PPD. End has none.
    pub fn first_proper_postdominator(self) -> Option<NodeId> {
        self.facts().postdominator.map(|node| self.graph.at(node).id())
    }

    /// Whether some successor is no nearer than this node to its first proper postdominator,
    /// measured by [`Graph::lap`]. Every cycle has such a node.
    pub fn is_cycle_inducing(self) -> bool {
        self.facts().cycle_inducing
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} => {:?}",
            self.id(),
            self.label(),
            self.successors().map(u32::from).collect::<Vec<_>>()
        )
    }
}

impl fmt::Debug for Graph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.nodes()).finish()
    }
}
