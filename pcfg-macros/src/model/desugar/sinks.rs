//! Ends a chain's loop with what consumes its items: `sum`, `find`, `collect` and the like.

use quote::{quote, quote_spanned};
use syn::{Expr, ExprMethodCall, Stmt, Type};

use super::Desugar;
use super::build::{self, block, expr, if_else, is_place, semi, stmts};
use super::chains::{Stage, function};
use super::scope::{Names, free_names};
use super::stages::Loop;
use crate::model::effects::{bare, is_iterator, listed};

enum Sink {
    Sum,
    Product,
    Count,
    Min,
    Max,
    Last,
    Next,
    All(Expr),
    Any(Expr),
    Find(Expr),
    Position(Expr),
    ForEach(Expr),
    Fold(Box<Expr>, Expr),
    Extend(Expr),
    Collect,
    /// Another method that uses every item.
    Eager,
}

impl Sink {
    fn of(call: &ExprMethodCall) -> Option<Self> {
        const EAGER: &str = "max_by min_by max_by_key min_by_key unzip partition reduce";
        let arguments: Vec<&Expr> = call.args.iter().collect();
        // Slices and strings have methods of these names too.
        let is_sure = is_iterator(&call.receiver);
        Some(match (call.method.to_string().as_str(), &arguments[..]) {
            ("sum", []) => Self::Sum,
            ("product", []) => Self::Product,
            ("count", []) => Self::Count,
            ("min", []) => Self::Min,
            ("max", []) => Self::Max,
            ("last", []) if is_sure => Self::Last,
            ("next", []) => Self::Next,
            ("collect", []) => Self::Collect,
            ("all", [f]) => Self::All(function(f, 1)?),
            ("any", [f]) => Self::Any(function(f, 1)?),
            ("find", [f]) if is_sure => Self::Find(function(f, 1)?),
            ("position", [f]) => Self::Position(function(f, 1)?),
            ("for_each", [f]) => Self::ForEach(function(f, 1)?),
            ("fold", &[first, f]) => Self::Fold(Box::new(first.clone()), function(f, 2)?),
            ("extend", [_]) if is_place(&call.receiver) => Self::Extend((*call.receiver).clone()),
            (name, _) if listed(EAGER, name) => Self::Eager,
            _ => return None,
        })
    }

    fn function(&self) -> Option<&Expr> {
        match self {
            Self::All(f) | Self::Any(f) | Self::Find(f) | Self::Position(f) => Some(f),
            Self::ForEach(f) | Self::Fold(_, f) => Some(f),
            Self::Sum | Self::Product | Self::Count | Self::Min | Self::Max | Self::Last => None,
            Self::Next | Self::Extend(_) | Self::Collect | Self::Eager => None,
        }
    }
}

impl Desugar<'_> {
    /// Adds the chain's loop to `out`, and gives its value.
    pub(super) fn chain(
        &mut self,
        call: &ExprMethodCall,
        expected: Option<&Type>,
        out: &mut Vec<Stmt>,
    ) -> Option<Expr> {
        if call.method == "map" {
            return self.eager_map(call, out);
        }
        let mut sink = Sink::of(call)?;
        let items = if let Sink::Extend(_) = sink { call.args.first()? } else { &call.receiver };
        let operands: Vec<&Expr> = match &sink {
            Sink::Extend(place) if self.is_complex(place) => return None,
            Sink::Fold(first, _) => vec![first],
            Sink::Extend(place) => vec![place],
            _ => Vec::new(),
        };
        let chain = self.split(items, sink.function().as_slice(), &operands)?;
        let functions = || chain.stages.iter().filter_map(Stage::function);
        let is_kept = chain.stages.is_empty() && is_place(items);
        if is_kept || !functions().chain(sink.function()).any(|f| self.function_draws(f)) {
            return None;
        }
        // Into an `Option` or a `Result`, these stop at the first failure.
        let ty = turbofish(call);
        let target = ty
            .or(expected)
            .and_then(type_name)
            .filter(|_| matches!(sink, Sink::Sum | Sink::Product | Sink::Collect));
        let stops = target.as_ref().is_some_and(|name| listed("Option Result", name));
        let may_stop = matches!(sink, Sink::Sum | Sink::Product | Sink::Collect)
            && !target.is_some_and(|name| stops || listed(NEVER_STOP, &name))
            && !matches!(chain.stages.last(), Some(Stage::Map(f)) if self.gives_plain(f));
        if may_stop && functions().any(|function| self.has_effect(function)) {
            return None;
        }

        let has_stages = !chain.stages.is_empty();
        let later = call.args.iter().chain(operands).flat_map(free_names).collect();
        let label = self.label(call.method.span());
        let mut each = self.start(chain, &later, label, out);
        if let (Sink::ForEach(f) | Sink::All(f) | Sink::Any(f), false) = (&mut sink, has_stages) {
            each.bind_in_head(f, &Names::new());
        }
        each.is_aligned &= !stops;
        let value = self.consume(sink, call, &mut each);
        if stops {
            let (root, item, label) = (self.root, &each.item, &each.label);
            each.body.extend(stmts!(each.at=> if #root::leaves(&#item) { break #label; }));
        }
        self.end(each, out);
        Some(value)
    }

    fn consume(&mut self, sink: Sink, call: &ExprMethodCall, each: &mut Loop) -> Expr {
        let (at, root, item, label) = (each.at, self.root, each.item.clone(), each.label.clone());
        let ty = turbofish(call).into_iter();
        let some = quote_spanned!(at=> ::core::option::Option::Some);
        let first = match &sink {
            Sink::Sum => quote_spanned!(at=> #(: #ty)* = #root::zero()),
            Sink::Product => quote_spanned!(at=> #(: #ty)* = #root::one()),
            Sink::Count => quote_spanned!(at=> = 0usize),
            Sink::All(_) => quote_spanned!(at=> = true),
            Sink::Any(_) => quote_spanned!(at=> = false),
            Sink::Fold(first, _) => quote_spanned!(at=> #(: #ty)* = #first),
            Sink::Min | Sink::Max | Sink::Last | Sink::Next | Sink::Find(_) | Sink::Position(_) => {
                quote_spanned!(at=> = ::core::option::Option::None)
            }
            Sink::ForEach(f) => {
                each.body.push(semi(self.apply(f, vec![item])));
                return build::unit();
            }
            Sink::Extend(place) => {
                let method = &call.method;
                each.body.extend(stmts!(at=> #place.#method([#item]);));
                return build::unit();
            }
            Sink::Collect | Sink::Eager => {
                let (list, is_filled) = self.gather(each);
                let ExprMethodCall { method, turbofish, args, .. } = call;
                let finish = quote!(#method #turbofish (#args));
                return match sink {
                    Sink::Collect if is_filled => {
                        expr!(at=> #root::gathered(#list, |items| items.#finish))
                    }
                    _ => expr!(at=> ::core::iter::IntoIterator::into_iter(#list).#finish),
                };
            }
        };
        let result = self.variable(first, each);
        let stop_with = |value| block(stmts!(at=> #result = #value; break #label;));
        let step = match sink {
            Sink::Sum => expr!(at=> #result = #root::added(#result, #item)),
            Sink::Product => expr!(at=> #result = #root::multiplied(#result, #item)),
            Sink::Count => expr!(at=> #result += 1),
            Sink::Min => expr!(at=> #result = #root::least(#result, #item)),
            Sink::Max => expr!(at=> #result = #root::greatest(#result, #item)),
            Sink::Last => expr!(at=> #result = #some(#item)),
            Sink::Next => build::block_expr(None, stop_with(quote!(#some(#item)))),
            Sink::All(f) => {
                let stop = stop_with(quote_spanned!(at=> false));
                if_else(self.apply(&f, vec![item]), block(Vec::new()), Some(stop))
            }
            Sink::Any(f) => {
                if_else(self.apply(&f, vec![item]), stop_with(quote_spanned!(at=> true)), None)
            }
            Sink::Find(f) => if_else(
                self.apply(&f, vec![expr!(at=> &#item)]),
                stop_with(quote!(#some(#item))),
                None,
            ),
            Sink::Position(f) => {
                let position = self.position(each);
                if_else(self.apply(&f, vec![item]), stop_with(quote!(#some(#position))), None)
            }
            Sink::Fold(_, f) => {
                let value = self.apply(&f, vec![expr!(at=> #result), item]);
                expr!(at=> #result = #value)
            }
            Sink::ForEach(_) | Sink::Extend(_) | Sink::Collect | Sink::Eager => build::unit(),
        };
        each.body.push(semi(step));
        expr!(at=> #result)
    }

    /// A `Vec` of the items, and whether it is a buffer with one for each of the source's.
    pub(super) fn gather(&mut self, each: &mut Loop) -> (syn::Ident, bool) {
        let (at, root, item) = (each.at, self.root, each.item.clone());
        let source =
            each.source.clone().filter(|source| each.is_aligned && !self.facts.writes(source));
        let Some(source) = source else {
            let list = self.variable(quote_spanned!(at=> = ::std::vec::Vec::new()), each);
            each.body.extend(stmts!(at=> #list.push(#item);));
            return (list, false);
        };
        let list = self.variable(quote_spanned!(at=> = #root::buffer(#source)), each);
        each.source = Some(expr!(at=> ::core::iter::IntoIterator::into_iter(#source)));
        let position = self.position(each);
        each.body.extend(stmts!(at=> #root::fill(&mut #list, #position, #item);));
        (list, true)
    }

    /// Whether what the function gives is plainly no `Option` or `Result`.
    fn gives_plain(&self, value: &Expr) -> bool {
        let tail = |block: &syn::Block| matches!(block.stmts.last(), Some(Stmt::Expr(tail, None)) if self.gives_plain(tail));
        match bare(value) {
            Expr::Closure(closure) => self.gives_plain(&closure.body),
            Expr::Block(inner) => tail(&inner.block),
            Expr::If(branch) => {
                tail(&branch.then_branch)
                    || branch.else_branch.iter().any(|(_, otherwise)| self.gives_plain(otherwise))
            }
            Expr::Lit(_) | Expr::Binary(_) | Expr::Cast(_) | Expr::Tuple(_) | Expr::Struct(_) => {
                true
            }
            Expr::Call(call) if self.is_simple_draw(bare(value)) => {
                build::name_of(&call.func).is_some_and(|name| name != "uniform")
                    || matches!(call.args.first(), Some(Expr::Range(_)))
            }
            _ => false,
        }
    }
}

const NEVER_STOP: &str = "Vec VecDeque HashSet HashMap BTreeSet BTreeMap BinaryHeap String Box \
    u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64";

fn turbofish(call: &ExprMethodCall) -> Option<&Type> {
    let syn::GenericArgument::Type(ty) = call.turbofish.as_ref()?.args.first()? else {
        return None;
    };
    Some(ty)
}

fn type_name(ty: &Type) -> Option<String> {
    let Type::Path(path) = ty else { return None };
    Some(path.path.segments.last()?.ident.to_string())
}
