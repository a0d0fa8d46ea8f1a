//! Adds pieces to the IR, and keeps their code until it is known which writes are needed.

use pcfg_ir::{Action, CellId, Expr, ExprId, Piece, PieceId, Plain, Role, VarId, ViewId};
use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};

use super::{Lowering, readable};
use crate::model::lift::{Code, Use};
use crate::model::scope::{BindingId, Home, bare};
use crate::source;

pub struct Lifted {
    /// Takes the inputs and does the work.
    pub code: TokenStream,
    /// The variables that the code may have changed, each with the statement that stores it.
    pub write_backs: Vec<(VarId, TokenStream)>,
}

/// What a statement piece is for.
pub struct Job {
    pub text: TokenStream,
    /// The variables that its code stores by itself, in order.
    pub outputs: Vec<BindingId>,
    pub plain: Option<Plain>,
    pub writes: Writes,
    pub draws: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Writes {
    Kept,
    /// The code runs again for a value, and has had its effect already.
    Dropped,
}

impl Job {
    pub fn new(text: impl ToTokens, outputs: Vec<BindingId>, plain: Option<Plain>) -> Self {
        Self { text: text.into_token_stream(), outputs, plain, writes: Writes::Kept, draws: false }
    }
}

pub fn cell_name(cell: CellId, at: Span) -> Ident {
    format_ident!("__pcfg_cell_{}", cell.0, span = Span::mixed_site().located_at(at))
}

impl Lowering<'_> {
    /// The statement that stores a value in a variable.
    pub(super) fn put(&self, binding: BindingId, value: impl ToTokens) -> TokenStream {
        let span = Span::mixed_site().located_at(self.scope[binding].name.span());
        let cell = cell_name(self.cell(self.id(binding)), span);
        quote_spanned!(span=> #cell.put(__pcfg_call, #value);)
    }

    /// Emits a piece that gives variables their values.
    pub(super) fn run(&mut self, code: Code, job: Job) {
        let outputs: Vec<_> = job.outputs.iter().map(|&output| self.id(output)).collect();
        let is_kept =
            |binding: &BindingId| job.writes == Writes::Kept && !job.outputs.contains(binding);
        let write_back =
            |binding| (self.id(binding), self.put(binding, binding.in_piece(Span::call_site())));
        let write_backs = code.written().filter(is_kept).map(write_back).collect();
        let role = if job.draws {
            Role::Drawing(outputs.clone())
        } else {
            Role::Statement(outputs.clone())
        };
        let (piece, inputs) = self.add_piece(code, job.text, role, job.plain);
        self.pieces[piece.index()].write_backs = write_backs;
        self.emit(Action::Run(piece, inputs, outputs));
    }

    /// A value of the view's type. The code is an expression that passes through that view.
    pub(super) fn value_piece(
        &mut self,
        code: Code,
        view: Ident,
        text: impl ToTokens,
        plain: Option<ExprId>,
    ) -> ExprId {
        self.views.push(view);
        let role = Role::Value(ViewId::new(self.views.len() - 1));
        let code = code.within(
            |value| quote_spanned!(Span::mixed_site()=> __pcfg::model::show!(__pcfg_call, #value);),
        );
        let (piece, inputs) =
            self.add_piece(code, text.into_token_stream(), role, plain.map(Plain::Value));
        self.add(Expr::Piece(piece, inputs))
    }

    /// The program's result, from the variable that holds the body's value.
    pub(super) fn result(&mut self, value: BindingId) -> ExprId {
        let name = value.in_piece(Span::call_site());
        let mut code = Code {
            tokens: quote_spanned!(Span::mixed_site()=> __pcfg_call.give(__pcfg::model::Returned::into_data(#name));),
            ..Code::default()
        };
        code.note(value, Use::Own);
        let (plain, text) =
            (Plain::Value(self.read(value)), self.scope[value].name.to_token_stream());
        let (piece, inputs) = self.add_piece(code, text, Role::Result, Some(plain));
        self.add(Expr::Piece(piece, inputs))
    }

    fn add_piece(
        &mut self,
        code: Code,
        text: TokenStream,
        role: Role,
        plain: Option<Plain>,
    ) -> (PieceId, Vec<ExprId>) {
        let inputs: Vec<_> = code.uses.keys().map(|&binding| self.id(binding)).collect();
        let operands = inputs.iter().map(|&input| self.add(Expr::Var(input))).collect();
        let elements = self.elements(&code);
        let text = readable(&source::site(text).1.text);
        self.tables.rust.pieces.push(Piece { text, inputs, role, plain, elements });
        self.pieces.push(Lifted { code: self.with_inputs(&code), write_backs: Vec::new() });
        (PieceId::new(self.pieces.len() - 1), operands)
    }

    fn with_inputs(&self, code: &Code) -> TokenStream {
        let take = |(&binding, &how): (&BindingId, &Use)| {
            let span = Span::mixed_site().located_at(self.scope[binding].name.span());
            let (name, cell) =
                (binding.in_piece(span), cell_name(self.cell(self.id(binding)), span));
            match how {
                Use::Lend => quote_spanned!(span=> let #name = #cell.lend(__pcfg_call);),
                // A change that would not be stored is then a compile error.
                Use::Own if code.recipes.is_empty() => {
                    quote_spanned!(span=> let #name = #cell.get(__pcfg_call);)
                }
                Use::Own | Use::Write => {
                    quote_spanned!(span=> let mut #name = #cell.get(__pcfg_call);)
                }
            }
        };
        let inputs = code.uses.iter().map(take);
        let recipes =
            code.recipes.iter().map(|recipe| self.scope.recipes[recipe.index()].tokens.clone());
        let work = dereference_loans(recipes.chain([code.tokens.clone()]).collect(), code);
        quote!(#(#inputs)* #work)
    }

    /// The arrays of which the code needs only some elements. It cannot change those indices.
    fn elements(&mut self, code: &Code) -> Vec<(VarId, Vec<ExprId>)> {
        let mut elements = Vec::new();
        for (&array, indices) in &code.indices {
            let Some(indices) = indices else { continue };
            let mut index = |index: &syn::Expr| match (bare(index), self.scope.of_expr(index)) {
                (syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }), _) => {
                    Some(self.add(Expr::Int(int.base10_parse().ok()?)))
                }
                (_, Some(binding))
                    if matches!(self.scope[binding].home, Home::Variable(_))
                        && code.uses.get(&binding) != Some(&Use::Write) =>
                {
                    Some(self.read(binding))
                }
                _ => None,
            };
            if let Some(indices) = indices.iter().map(&mut index).collect() {
                elements.push((self.id(array), indices));
            }
        }
        elements
    }
}

/// A variable that is only lent is a reference in its piece.
fn dereference_loans(tokens: TokenStream, code: &Code) -> TokenStream {
    let change = |token| {
        let (delimiter, inner, span) = match &token {
            TokenTree::Ident(name)
                if BindingId::named(name).and_then(|binding| code.uses.get(&binding))
                    == Some(&Use::Lend) =>
            {
                (Delimiter::Parenthesis, quote_spanned!(name.span()=> *#name), name.span())
            }
            TokenTree::Group(group) => {
                (group.delimiter(), dereference_loans(group.stream(), code), group.span())
            }
            TokenTree::Ident(_) | TokenTree::Punct(_) | TokenTree::Literal(_) => return token,
        };
        let mut group = Group::new(delimiter, inner);
        group.set_span(span);
        group.into()
    };
    tokens.into_iter().map(change).collect()
}
