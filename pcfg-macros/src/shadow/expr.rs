//! Expressions in the never-run copy. Every integer is an `i64` there, and every fraction an `f64`.

use pcfg_ir::{BinaryOp, Takes, UnaryOp};
use proc_macro2::{Delimiter, Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::{Shadow, capture_name, group, helper, sampler_name};
use crate::hir::{
    Adapter, Arm, Block, Branch, Callee, Expr, ItemKind, Kind, Method, Operator, Sequence, Source,
    Target,
};
use crate::reorder::Reorder;

fn literal(mut literal: Literal, span: Span) -> TokenStream {
    literal.set_span(span);
    literal.into_token_stream()
}

pub fn int(value: i64, span: Span) -> TokenStream {
    literal(Literal::i64_suffixed(value), span)
}

pub fn length(value: i64, span: Span) -> TokenStream {
    literal(Literal::u64_unsuffixed(value.unsigned_abs()), span)
}

fn label(target: &Target) -> Option<TokenStream> {
    target.label.as_ref().map(|label| quote_spanned!(label.span()=> #label:))
}

impl Shadow<'_> {
    pub(super) fn expr(&self, expr: &Expr) -> TokenStream {
        let span = expr.span;
        let list = |parts: &[Expr]| {
            parts
                .iter()
                .map(|part| self.expr(part))
                .map(|part| quote_spanned!(span=> #part,))
                .collect()
        };
        let parenthesised = |inner| group(Delimiter::Parenthesis, span, inner);
        match &expr.kind {
            Kind::Int(value @ ..0, _) => parenthesised(int(*value, span)),
            Kind::Int(value, _) => int(*value, span),
            Kind::Bool(value) => syn::LitBool::new(*value, span).into_token_stream(),
            Kind::Decimal(digits, exponent) => {
                let nearest = format!("{digits}e{exponent}")
                    .parse()
                    .ok()
                    .filter(|value: &f64| value.is_finite());
                literal(Literal::f64_suffixed(nearest.unwrap_or(f64::MAX)), span)
            }
            Kind::Local(_, name) => name.to_token_stream(),
            Kind::Const(item) => self.item_use(*item, span),
            Kind::Capture(capture) => {
                let name = capture_name(*capture, span);
                quote_spanned!(span=> #name.shadow())
            }
            Kind::Paren(inner) => parenthesised(self.expr(inner)),
            Kind::Exact(inner) => helper("exact", span, self.expr(inner)),
            Kind::Probability(inner) => helper("probability", span, self.expr(inner)),
            Kind::Unary(op, inner) => {
                let inner = self.expr(inner);
                let sign = spelt(*op, span);
                quote_spanned!(span=> #sign #inner)
            }
            Kind::Cast(inner, op, _) => {
                let inner = self.expr(inner);
                let target = spelt(*op, span);
                quote_spanned!(span=> #inner as #target)
            }
            Kind::Chain(first, rest) => std::iter::once(self.expr(first))
                .chain(rest.iter().map(|(operator, operand)| self.link(operator, operand)))
                .collect(),
            Kind::Method(method, arguments, operands) => {
                call(stand_in(*method), span, *arguments, list(operands))
            }
            Kind::Tuple(parts) => parenthesised(list(parts)),
            Kind::Array(parts) => group(Delimiter::Bracket, span, list(parts)),
            Kind::Repeat(element, count) => {
                let element = self.expr(element);
                let Some(count) = count.int().map(|known| length(known, count.span)) else {
                    let count = self.expr(count);
                    return helper("repeat", span, quote!(#element, #count));
                };
                quote_spanned!(span=> [#element; #count])
            }
            Kind::Field(whole, position) => {
                let (whole, position) = (self.expr(whole), syn::Index { index: *position, span });
                quote_spanned!(span=> #whole.#position)
            }
            Kind::Index(array, index) => {
                // A plain number lets rustc see an index that is out of bounds.
                let index = index.int().map_or_else(
                    || helper("index", index.span, self.expr(index)),
                    |known| length(known, index.span),
                );
                let array = self.expr(array);
                quote_spanned!(span=> #array[#index])
            }
            Kind::Call(callee, parentheses, arguments) => {
                self.call(*callee, span, *parentheses, arguments)
            }
            Kind::Discard => quote_spanned!(span=> _),
            Kind::Assign(place, operator, value) => {
                let mut tokens = self.expr(place);
                tokens.extend(match operator {
                    Some(operator) => self.link(operator, value),
                    None => [quote_spanned!(span=> =), self.expr(value)].into_iter().collect(),
                });
                tokens
            }
            Kind::Error(mistake) => parenthesised(self.mistakes.stand_in(*mistake)),
            Kind::Block(target, block) => {
                target.as_ref().and_then(label).into_iter().chain([self.block(block)]).collect()
            }
            Kind::If(branches, otherwise) => self.branches(span, branches, otherwise.as_ref()),
            Kind::Match(_, subject, braces, arms) => self.arms(span, subject, *braces, arms),
            Kind::While(target, _, condition, body) => {
                let (label, condition, body) =
                    (label(target), self.expr(condition), self.block(body));
                quote_spanned!(span=> #label while #condition #body)
            }
            Kind::Loop(target, _, body) => {
                let (label, body) = (label(target), self.block(body));
                quote_spanned!(span=> #label loop #body)
            }
            Kind::For(target, _, pattern, sequence, body) => {
                let (label, pattern, body) =
                    (label(target), self.pattern(pattern), self.block(body));
                let elements = helper("elements", sequence.span, self.sequence(sequence));
                quote_spanned!(span=> #label for #pattern in #elements #body)
            }
            Kind::Break(Target { label, .. }, value) => {
                let value = value.iter().map(|value| self.expr(value));
                quote_spanned!(span=> break #label #(#value)*)
            }
            Kind::Continue(Target { label, .. }) => quote_spanned!(span=> continue #label),
            Kind::Return(_, value) => {
                let value = value.iter().map(|value| self.coerced(value, self.returns));
                quote_spanned!(span=> return #(#value)*)
            }
        }
    }

    /// rustc must not judge a division by following variables: only runs of positive probability fault.
    fn link(&self, operator: &Operator, operand: &Expr) -> TokenStream {
        let (token, mut tokens) = (operator.token, self.expr(operand));
        if matches!(operator.op, BinaryOp::Div | BinaryOp::Rem) && operand.constant.is_none() {
            tokens = helper("divisor", operand.span, tokens);
        }
        quote!(#token #tokens)
    }

    fn call(
        &self,
        callee: Callee,
        span: Span,
        parentheses: Span,
        arguments: &[Expr],
    ) -> TokenStream {
        let expected = |position: usize| match callee {
            Callee::Inline(item) => match &self.declarations.items[item.index()].kind {
                ItemKind::Function(function) => function.parameters.get(position).map(|(_, ty)| ty),
                _ => None,
            },
            _ => None,
        };
        let arguments = arguments
            .iter()
            .enumerate()
            .map(|(position, argument)| self.coerced(argument, expected(position)));
        let each: Vec<_> = arguments.collect();
        let arguments = quote_spanned!(parentheses=> #(#each),*);
        let name = match callee {
            Callee::Sample(piece) => {
                let sampler = sampler_name(piece.index(), span);
                return quote_spanned!(span=> #sampler.shadow((#(#each,)*)));
            }
            Callee::Inline(item) => {
                return [
                    self.item_use(item, span),
                    group(Delimiter::Parenthesis, parentheses, arguments),
                ]
                .into_iter()
                .collect();
            }
            Callee::Host(function) => {
                return [
                    self.host_function(function, span),
                    group(Delimiter::Parenthesis, parentheses, arguments),
                ]
                .into_iter()
                .collect();
            }
            Callee::Observe => "observe",
            Callee::Flip => "flip",
            Callee::Range | Callee::RangeInclusive => "uniform_range",
            Callee::Element => "uniform",
            Callee::Categorical => "categorical",
            Callee::Binomial => "binomial",
            Callee::Geometric => "geometric",
            Callee::Poisson => "poisson",
        };
        call(name, span, parentheses, arguments)
    }

    fn branches(&self, span: Span, branches: &[Branch], otherwise: Option<&Block>) -> TokenStream {
        let branches = branches.iter().map(|branch| {
            let (condition, body) = (self.expr(&branch.condition), self.block(&branch.body));
            quote_spanned!(branch.span=> if #condition #body)
        });
        let all = branches.chain(otherwise.iter().map(|block| self.block(block)));
        quote_spanned!(span=> #(#all)else*)
    }

    fn arms(&self, span: Span, subject: &Expr, braces: Span, arms: &[Arm]) -> TokenStream {
        let arms = arms.iter().map(|arm| {
            let (pattern, comparisons) = self.arm_pattern(&arm.pattern);
            let tests: Vec<_> = comparisons
                .into_iter()
                .chain(
                    arm.guard
                        .iter()
                        .map(|guard| group(Delimiter::Parenthesis, guard.span, self.expr(guard))),
                )
                .collect();
            let (keyword, body) =
                ((!tests.is_empty()).then(|| quote_spanned!(span=> if)), self.expr(&arm.body));
            quote_spanned!(arm.body.span=> #pattern #keyword #(#tests)&&* => #body,)
        });
        let (subject, arms) = (self.expr(subject), group(Delimiter::Brace, braces, arms.collect()));
        quote_spanned!(span=> match #subject #arms)
    }

    fn sequence(&self, sequence: &Sequence) -> TokenStream {
        let source = match &sequence.source {
            Source::Elements(array) => self.expr(array),
            Source::Range { start, end, .. } => {
                let (start, end) = (self.expr(start), self.expr(end));
                helper("range", sequence.span, quote!(#start, #end))
            }
        };
        sequence
            .adapters
            .iter()
            .filter(|adapter| **adapter == Adapter::Enumerate)
            .fold(source, |inner, _| helper("enumerate", sequence.span, inner))
    }
}

/// A call of a stand-in that spans what the user's own call spans.
fn call(name: &str, span: Span, parentheses: Span, arguments: TokenStream) -> TokenStream {
    let (name, arguments) =
        (Ident::new(name, span), group(Delimiter::Parenthesis, parentheses, arguments));
    quote_spanned!(span=> __pcfg::#name #arguments)
}

/// A prefix operator's sign, or a cast's type.
fn spelt(op: UnaryOp, span: Span) -> TokenStream {
    let tokens: TokenStream = op.row().spelling.text().parse().unwrap_or_default();
    let place = |mut token: proc_macro2::TokenTree| {
        token.set_span(span);
        token
    };
    tokens.into_iter().map(place).collect()
}

/// The function that has a method's types.
fn stand_in(method: Method) -> &'static str {
    match (method.takes(), method) {
        (_, Method::Reorder(Reorder::Reverse)) => "reversed",
        (_, Method::Reorder(_)) => "sorted",
        (Takes::Array, _) => "on_array",
        (Takes::Exponent, _) => "on_base_and_exponent",
        (Takes::Integer | Takes::Bits | Takes::Truth, _) => "on_integer",
        (Takes::Number | Takes::Anything, Method::Unary(_)) => "on_number",
        (Takes::Number | Takes::Anything, Method::Binary(_)) => "on_two_numbers",
        (Takes::Number | Takes::Anything, Method::Clamp) => "on_three_numbers",
    }
}
