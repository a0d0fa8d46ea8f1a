//! `fn` and `const` items, which are visible throughout their block.

use proc_macro2::Ident;
use quote::ToTokens;

use super::control::Construct;
use super::names::Meaning;
use super::{Resolver, Standing, allowances};
use crate::hir::{Function, Item, ItemId, ItemKind, LocalId, Type};

impl Resolver<'_> {
    pub(super) fn items(&mut self, statements: &[syn::Stmt]) {
        let scope = self.names.open();
        let (mut constants, mut functions) = (Vec::new(), Vec::new());
        for (position, statement) in statements.iter().enumerate() {
            let syn::Stmt::Item(item) = statement else { continue };
            let (name, meaning): (_, fn(ItemId) -> Meaning) = match item {
                syn::Item::Const(item) => (&item.ident, Meaning::Const),
                syn::Item::Fn(item) => (&item.sig.ident, Meaning::Function),
                other => {
                    self.refuse_item(other);
                    continue;
                }
            };
            if name != "_" && self.names.find_since(&scope, name).is_some() {
                self.mistakes.at(name, format!("the name `{name}` is defined twice in this block"));
            }
            if let syn::Item::Fn(function) = item
                && let Some(error) = unsupported_signature(&function.sig)
            {
                self.names.declare(name, Meaning::Refused(self.mistakes.add(error)));
                continue;
            }
            let id = ItemId::new(self.declarations.items.len());
            self.declarations.items.push(Item {
                name: name.clone(),
                kind: ItemKind::Unresolved,
                uses: Vec::new(),
                cyclic: None,
            });
            self.names.declare(name, meaning(id));
            if let syn::Item::Const(_) = item { &mut constants } else { &mut functions }
                .push((position, id, item));
        }
        // Constants come first, since a function's types may need their values.
        for items in [constants, functions] {
            let (scope, mut seen) = (self.names.open(), 0);
            for (position, id, item) in items {
                self.hide_variables(&statements[seen..position]);
                seen = position;
                self.define(id, |resolver| match item {
                    syn::Item::Const(item) => resolver.constant(item),
                    syn::Item::Fn(item) => resolver.function(item),
                    _ => ItemKind::Unresolved,
                });
            }
            self.names.close(scope);
        }
    }

    /// An item cannot use the variables before it, and must not get the caller's of the same name.
    fn hide_variables(&mut self, statements: &[syn::Stmt]) {
        let mut patterns: Vec<_> = (statements.iter())
            .filter_map(|statement| match statement {
                syn::Stmt::Local(local) => Some(&local.pat),
                _ => None,
            })
            .collect();
        while let Some(pattern) = patterns.pop() {
            match pattern {
                syn::Pat::Ident(binding) => {
                    let outside = Meaning::Local(LocalId::default(), self.item);
                    self.names.declare(&binding.ident, outside);
                    patterns.extend(binding.subpat.iter().map(|(_, inner)| &**inner));
                }
                syn::Pat::Type(syn::PatType { pat, .. })
                | syn::Pat::Paren(syn::PatParen { pat, .. })
                | syn::Pat::Reference(syn::PatReference { pat, .. }) => patterns.push(pat),
                syn::Pat::Tuple(syn::PatTuple { elems, .. })
                | syn::Pat::Slice(syn::PatSlice { elems, .. }) => patterns.extend(elems),
                syn::Pat::Or(cases) => patterns.extend(&cases.cases),
                _ => {}
            }
        }
    }

    fn define(&mut self, id: ItemId, resolve: impl FnOnce(&mut Self) -> ItemKind) {
        let outer = (self.item.replace(id), std::mem::take(&mut self.enclosing));
        let scope = self.names.open();
        self.declarations.items[id.index()].kind = resolve(self);
        self.names.close(scope);
        (self.item, self.enclosing) = outer;
    }

    fn constant(&mut self, item: &syn::ItemConst) -> ItemKind {
        let syn::ItemConst { const_token, ident, eq_token, expr, .. } = item;
        let site = self.site(quote::quote!(#const_token #ident #eq_token #expr));
        let mut value = self.plain(expr);
        if !self.is_fixed(&value) {
            value = self.refuse(
                expr,
                "a `const` is the same on every run, so it cannot draw, loop or call \
                 the program's functions; use `let`",
            );
        }
        ItemKind::Const(site, self.constant_annotation(&item.ty), value)
    }

    fn function(&mut self, item: &syn::ItemFn) -> ItemKind {
        let typed = item.sig.inputs.iter().filter_map(|input| match input {
            syn::FnArg::Typed(typed) => Some(typed),
            syn::FnArg::Receiver(_) => None,
        });
        let parameters = typed
            .map(|typed| (self.binding_pattern(&typed.pat), self.annotation(&typed.ty)))
            .collect();
        let result = match &item.sig.output {
            syn::ReturnType::Default => Type::Tuple(item.sig.ident.span(), Vec::new()),
            syn::ReturnType::Type(_, result) => self.annotation(result),
        };
        let exit = self.enter(Construct::Function, None).exit;
        let body = self.block(&item.block, Standing::Plain);
        ItemKind::Function(Function {
            allowances: allowances(&item.attrs),
            parameters,
            result,
            exit,
            body,
        })
    }

    fn refuse_item(&mut self, item: &syn::Item) {
        let (keyword, name, help): (&dyn ToTokens, Option<&Ident>, _) = match item {
            syn::Item::Struct(item) => (&item.struct_token, Some(&item.ident), "use a tuple"),
            syn::Item::Enum(item) => {
                (&item.enum_token, Some(&item.ident), "number the cases with `const`s")
            }
            syn::Item::Static(item) => (&item.static_token, Some(&item.ident), "use `const`"),
            syn::Item::Type(item) => (&item.type_token, Some(&item.ident), "write the type out"),
            syn::Item::Use(item) => (&item.use_token, None, "put it before the macro"),
            syn::Item::Impl(item) => (&item.impl_token, None, "use a plain `fn`"),
            syn::Item::Trait(item) => (&item.trait_token, None, "use a plain `fn`"),
            syn::Item::Mod(item) => (&item.mod_token, None, "put it before the macro"),
            syn::Item::Macro(item) => (&item.mac.path, None, "use a `fn`"),
            other => {
                self.mistakes.at(
                    other,
                    "only `fn` and `const` items are supported in a probabilistic program",
                );
                return;
            }
        };
        let mistake = self.mistakes.unsupported(
            keyword,
            format!(
                "`{}` is not supported in a probabilistic program; {help}",
                keyword.to_token_stream()
            ),
        );
        name.into_iter().for_each(|name| self.names.declare(name, Meaning::Refused(mistake)));
    }

    /// Orders the items by depth-first search, and reports those that use themselves.
    pub(super) fn order_items(&mut self) {
        let items = &mut self.declarations.items;
        let (mut entered, mut finished) = (vec![false; items.len()], vec![false; items.len()]);
        for root in 0..items.len() {
            let mut stack = if std::mem::replace(&mut entered[root], true) {
                Vec::new()
            } else {
                vec![(root, 0)]
            };
            while let Some((user, position)) = stack.pop() {
                let Some(&(used, span)) = items[user].uses.get(position) else {
                    finished[user] = true;
                    self.declarations.item_order.push(ItemId::new(user));
                    continue;
                };
                stack.push((user, position + 1));
                if !std::mem::replace(&mut entered[used.index()], true) {
                    stack.push((used.index(), 0));
                } else if !finished[used.index()] {
                    let Item { name, kind, cyclic, .. } = &mut items[used.index()];
                    let message = match kind {
                        ItemKind::Function(_) => format!(
                            "`{name}` is recursive, but functions are inlined; \
                                 write it with `loop` or `while`\n{}",
                            crate::mistakes::SEE_MODEL
                        ),
                        _ => format!("the constant `{name}` is defined in terms of itself"),
                    };
                    *cyclic = Some(self.mistakes.at_span(span, message));
                }
            }
        }
    }
}

fn unsupported_signature(signature: &syn::Signature) -> Option<syn::Error> {
    let (tokens, what): (&dyn ToTokens, _) = if !signature.generics.params.is_empty() {
        (&signature.generics, "generic functions")
    } else if signature.asyncness.is_some() {
        (&signature.asyncness, "`async` functions")
    } else if signature.unsafety.is_some() {
        (&signature.unsafety, "`unsafe` functions")
    } else if signature.variadic.is_some() {
        (&signature.variadic, "variadic functions")
    } else {
        (signature.receiver()?, "methods")
    };
    Some(syn::Error::new_spanned(
        tokens,
        format!(
            "{what} are not supported in a probabilistic program\n{}",
            crate::mistakes::SEE_MODEL
        ),
    ))
}
