//! A node's label, spelt as Rust.

use pcfg_ir::{Action, BinaryOp, Draw, Expr, ExprId, Label, Spelling, Step, Tables, UnaryOp};

use super::Node;
use crate::number::fixed_point;

const MAX_LENGTH: usize = 120;

/// `shared` says that other nodes come from the same statement.
pub fn label(node: Node, shared: bool) -> String {
    let (source, speller) = (&node.site().text, Speller(&node.graph.ir.tables));
    let returns = matches!(node.own().label, Label::Return(_));
    if !shared
        && returns == source.starts_with("return")
        && !["loop", "for ", "match", "break"].iter().any(|keyword| source.starts_with(keyword))
    {
        return source.clone();
    }
    let mut text = match &node.own().label {
        Label::Skip(_) => "skip".to_owned(),
        Label::Branch(condition, ..) => format!("if {}", speller.whole(*condition)),
        Label::Return(value) => format!("return {}", speller.whole(*value)),
        Label::Do(Action::Run(piece, ..), _) => speller.0.rust.pieces[piece.index()].text.clone(),
        Label::Do(Action::AssignAll(_), _) => source.clone(),
        Label::Do(Action::Observe(condition), _) => {
            format!("observe({})", speller.whole(*condition))
        }
        Label::Do(Action::Draw(variable, draw), _) => {
            format!("{} = {}", speller.0.variables[variable.index()].name, speller.draw(*draw))
        }
        Label::Do(Action::Assign(place, value), _) => {
            let steps = place.path.iter().map(|step| match *step {
                Step::Field(position) => format!(".{position}"),
                Step::Index(index) => format!("[{}]", speller.whole(index)),
            });
            format!(
                "{}{} = {}",
                speller.0.variables[place.variable.index()].name,
                steps.collect::<String>(),
                speller.whole(*value)
            )
        }
    };
    if let Some((cut, _)) = text.char_indices().nth(MAX_LENGTH) {
        text.replace_range(cut.., "…");
    }
    text
}

struct Speller<'a>(&'a Tables);

const CAST: u8 = 10;
const PREFIX: u8 = 11;
const POSTFIX: u8 = 12;

impl Speller<'_> {
    fn draw(&self, draw: Draw) -> String {
        match draw {
            Draw::Flip(chance) => format!("flip({})", self.whole(chance)),
            Draw::Range(low, high) => format!("uniform({}..{})", self.whole(low), self.whole(high)),
            Draw::RangeInclusive(low, high) => {
                format!("uniform({}..={})", self.whole(low), self.whole(high))
            }
            Draw::Element(array) => format!("uniform({})", self.whole(array)),
            Draw::Categorical(weights) => format!("categorical({})", self.whole(weights)),
            Draw::Binomial(trials, chance) => format!("binomial({})", self.list(&[trials, chance])),
            Draw::Geometric(chance) => format!("geometric({})", self.whole(chance)),
            Draw::Poisson(rate) => format!("poisson({})", self.whole(rate)),
        }
    }

    fn whole(&self, id: ExprId) -> String {
        self.binding(id, 0)
    }

    fn list(&self, parts: &[ExprId]) -> String {
        parts.iter().take(MAX_LENGTH).map(|part| self.whole(*part)).collect::<Vec<_>>().join(", ")
    }

    /// With how tightly it binds.
    fn operation(&self, spelling: Spelling, first: ExprId, rest: &[ExprId]) -> (String, u8) {
        let text = spelling.text();
        match spelling {
            Spelling::Prefix(_) => (format!("{text}{}", self.binding(first, PREFIX)), PREFIX),
            Spelling::Cast(_) => (format!("{} as {text}", self.binding(first, CAST)), CAST),
            Spelling::Methods(_) => {
                (format!("{}.{text}({})", self.binding(first, POSTFIX), self.list(rest)), POSTFIX)
            }
            Spelling::Infix(_, own) => {
                // Comparisons do not chain.
                let compares = BinaryOp::with_sign(text).is_some_and(|(op, _)| op.is_comparison());
                let left = self.binding(first, own + u8::from(compares));
                (format!("{left} {text} {}", self.binding(rest[0], own + 1)), own)
            }
        }
    }

    /// In brackets, unless it binds at least this tightly.
    fn binding(&self, id: ExprId, least: u8) -> String {
        let (text, tightness) = match self.0.expressions[id.index()] {
            Expr::Int(value) => (value.to_string(), if value < 0 { PREFIX } else { POSTFIX }),
            Expr::Bool(value) => (value.to_string(), POSTFIX),
            Expr::Decimal(ref digits, exponent @ -20..0) => (
                fixed_point(&digits.parse().unwrap_or_default(), exponent.unsigned_abs() as usize),
                POSTFIX,
            ),
            Expr::Decimal(ref digits, exponent) => (format!("{digits}e{exponent}"), POSTFIX),
            Expr::Var(variable) => (self.0.variables[variable.index()].name.clone(), POSTFIX),
            Expr::Capture(capture) => (self.0.captures[capture.index()].clone(), POSTFIX),
            Expr::Unary(UnaryOp::ToFraction, operand)
                if matches!(self.0.expressions[operand.index()], Expr::Int(0..)) =>
            {
                (format!("{}.0", self.whole(operand)), POSTFIX)
            }
            Expr::Unary(op, operand) => self.operation(op.row().spelling, operand, &[]),
            Expr::Binary(op, left, right) => self.operation(op.row().spelling, left, &[right]),
            Expr::Piece(piece, _) => (self.0.rust.pieces[piece.index()].text.clone(), 0),
            // A node is labelled with its piece, and never with that piece's plain form.
            Expr::Form(_) => ("…".to_owned(), POSTFIX),
            Expr::Fit(_, operand) => return self.binding(operand, least),
            Expr::Clamp(value, low, high) => {
                self.operation(Spelling::Methods(&["clamp"]), value, &[low, high])
            }
            Expr::Sorted(array) => (format!("sorted({})", self.whole(array)), POSTFIX),
            Expr::Reversed(array) => (format!("reversed({})", self.whole(array)), POSTFIX),
            Expr::Cond(condition, yes, no) => (
                format!(
                    "if {} {{ {} }} else {{ {} }}",
                    self.whole(condition),
                    self.whole(yes),
                    self.whole(no)
                ),
                0,
            ),
            Expr::Tuple(ref parts) => (
                format!("({}{})", self.list(parts), if parts.len() == 1 { "," } else { "" }),
                POSTFIX,
            ),
            Expr::Array(ref parts) => (format!("[{}]", self.list(parts)), POSTFIX),
            Expr::Repeat(element, length) => {
                (format!("[{}; {}]", self.whole(element), self.whole(length)), POSTFIX)
            }
            Expr::Field(whole, position) => {
                (format!("{}.{position}", self.binding(whole, POSTFIX)), POSTFIX)
            }
            Expr::Index(array, index) => {
                (format!("{}[{}]", self.binding(array, POSTFIX), self.whole(index)), POSTFIX)
            }
            Expr::Call(function, ref arguments) => (
                format!("{}({})", self.0.functions[function.index()], self.list(arguments)),
                POSTFIX,
            ),
        };
        if tightness < least { format!("({text})") } else { text }
    }
}
