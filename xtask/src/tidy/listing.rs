//! A crate's public items, one to a line, each under the path by which users reach it.
//!
//! This reads the source, as stable Rust offers nothing better. So it does not see auto traits such
//! as `Send`, and it lists the calls of macros, not the items that they make.

use std::collections::BTreeSet;

use quote::{ToTokens, quote};
use syn::{Attribute, Fields, ImplItem, Item, ItemImpl, TraitItem, Type, Visibility};

use super::modules::{Modules, Place, child, imports, is_promised, parts};

/// Heads the lines that name the other crates whose types are in public signatures.
pub const EXPOSES: &str = "(exposes)";

pub fn list(modules: &Modules, dependencies: &[String]) -> Vec<String> {
    let dependencies = dependencies.iter().map(|name| name.replace('-', "_")).collect();
    let mut listing = Listing {
        modules,
        dependencies,
        lines: BTreeSet::new(),
        reached: Vec::new(),
        scope: Vec::new(),
    };
    listing.module(&[], &[], "");
    for (module, items) in &modules.0 {
        listing.scope.clone_from(module);
        for item in items {
            match item {
                Item::Impl(block) => listing.implementation(module, block),
                Item::Macro(call) if call.ident.is_none() => listing.add("(macro)", "", &call.mac),
                Item::Macro(rules)
                    if rules.attrs.iter().any(|a| a.path().is_ident("macro_export")) =>
                {
                    listing.add("(macro)", "", &rules.ident);
                }
                _ => {}
            }
        }
    }
    listing.lines.into_iter().map(|(path, text)| format!("{path}: {text}")).collect()
}

struct Listing<'a> {
    modules: &'a Modules,
    dependencies: Vec<String>,
    lines: BTreeSet<(String, String)>,
    /// Where each public item is defined, and its public path.
    reached: Vec<(Place, String)>,
    /// The module in which the item at hand is written.
    scope: Place,
}

impl Listing<'_> {
    fn add(&mut self, path: &str, marks: &str, tokens: impl ToTokens) {
        let text = text(tokens);
        for word in text.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':')) {
            self.expose(&word.split("::").map(str::to_owned).collect::<Vec<_>>());
        }
        self.lines.insert((path.to_owned(), format!("{marks}{text}")));
    }

    /// Lists the other crate that `path` leads to, if any: its next breaking release breaks ours.
    fn expose(&mut self, path: &[String]) {
        let origin = self.modules.origin(&self.scope, path);
        if let Some(name) = origin.filter(|name| self.dependencies.contains(name)) {
            self.lines.insert((EXPOSES.to_owned(), name));
        }
    }

    fn module(&mut self, module: &[String], path: &[String], outer: &str) {
        let modules = self.modules;
        for item in modules.0.get(module).into_iter().flatten() {
            match (item, parts(item).1) {
                (_, Some((Visibility::Public(_), name))) => {
                    let name = name.to_string();
                    self.item(item, &child(module, &name), &child(path, &name), outer);
                }
                (Item::Use(import), _) if is_public(&import.vis) => {
                    let marks = format!("{outer}{}", marks(&import.attrs));
                    for (name, source) in imports(item) {
                        self.export(module, &source, path, &name, &marks);
                    }
                }
                _ => {}
            }
        }
    }

    fn export(
        &mut self,
        module: &[String],
        source: &[String],
        path: &[String],
        name: &str,
        marks: &str,
    ) {
        let modules = self.modules;
        match modules.resolve(module, source) {
            Some(place) if name == "*" && modules.0.contains_key(&place) => {
                self.module(&place, path, marks)
            }
            Some(place) => {
                let is_exported =
                    |item: &&Item| parts(item).1.is_some_and(|(vis, _)| is_public(vis));
                for item in modules.at(&place).filter(is_exported) {
                    self.item(item, &place, &child(path, name), marks);
                }
            }
            None => {
                self.scope = module.to_vec();
                self.expose(source);
                let text = format!("{marks}use {}", source.join("::"));
                self.lines.insert((child(path, name).join("::"), text));
            }
        }
    }

    fn item(&mut self, item: &Item, place: &[String], path: &[String], outer: &str) {
        let name = path.join("::");
        let all = format!("{outer}{}", marks(parts(item).0));
        self.scope = place[..place.len() - 1].to_vec();
        self.reached.push((place.to_vec(), name.clone()));
        match item {
            Item::Mod(_) => {
                self.add(&name, &all, quote!(mod));
                self.module(place, path, "");
            }
            Item::Fn(item) => self.add(&name, &all, &item.sig),
            Item::Const(syn::ItemConst { ty, .. }) => self.add(&name, &all, quote!(const #ty)),
            Item::Static(syn::ItemStatic { ty, .. }) => self.add(&name, &all, quote!(static #ty)),
            Item::Type(syn::ItemType { generics, ty, .. }) => {
                self.add(&name, &all, quote!(type #generics = #ty));
            }
            Item::Struct(syn::ItemStruct { generics, fields, .. }) => {
                let (bounds, fields) = (&generics.where_clause, visible(fields, is_public));
                self.add(&name, &all, quote!(struct #generics #bounds #fields));
            }
            Item::Enum(syn::ItemEnum { generics, variants, .. }) => {
                self.add(&name, &all, quote!(enum #generics));
                for variant in variants.iter().filter(|variant| is_promised(&variant.attrs)) {
                    let fields = visible(&variant.fields, |_| true);
                    let value = variant.discriminant.as_ref().map(|(_, value)| quote!(= #value));
                    let path = format!("{name}::{}", variant.ident);
                    self.add(&path, &marks(&variant.attrs), quote!(variant #fields #value));
                }
            }
            Item::Trait(syn::ItemTrait { generics, colon_token, supertraits, items, .. }) => {
                self.add(&name, &all, quote!(trait #generics #colon_token #supertraits));
                items.iter().for_each(|member| self.trait_member(&name, member));
            }
            _ => {}
        }
    }

    fn trait_member(&mut self, path: &str, member: &TraitItem) {
        let (attributes, tokens, is_provided) = match member {
            TraitItem::Fn(member) => {
                (&member.attrs, member.sig.to_token_stream(), member.default.is_some())
            }
            TraitItem::Const(syn::TraitItemConst { attrs, ident, ty, default, .. }) => {
                (attrs, quote!(const #ident: #ty), default.is_some())
            }
            TraitItem::Type(syn::TraitItemType { attrs, ident, colon_token, bounds, .. }) => {
                (attrs, quote!(type #ident #colon_token #bounds), false)
            }
            other => return self.add(path, "", other),
        };
        if is_promised(attributes) {
            let kind = if is_provided { "provided" } else { "required" };
            self.add(path, &format!("{}{kind} ", marks(attributes)), tokens);
        }
    }

    fn implementation(&mut self, module: &[String], block: &ItemImpl) {
        let place = |path: &syn::Path| {
            let names: Vec<_> = path.segments.iter().map(|step| step.ident.to_string()).collect();
            self.modules.resolve(module, &names)
        };
        let ItemImpl { generics, self_ty, .. } = block;
        let own_type = if let Type::Path(ty) = &**self_ty { place(&ty.path) } else { None };
        let own_trait = block.trait_.as_ref().and_then(|(_, path, _)| place(path));
        // The block shows if every part of it that this crate defines is public.
        let public_path = |place| {
            self.reached.iter().find(|(own, _)| *own == place).map(|(_, path)| path.clone())
        };
        let paths: Option<Vec<_>> =
            own_type.into_iter().chain(own_trait).map(public_path).collect();
        let Some(paths) = paths else { return };
        let path = paths.first().map_or("(foreign)", String::as_str);

        let (outer, bounds) = (marks(&block.attrs), &generics.where_clause);
        let implemented = block.trait_.as_ref().map(|(_, path, _)| quote!(#path for));
        let head = quote!(impl #generics #implemented #self_ty #bounds);
        if implemented.is_some() {
            self.add(path, &outer, &head);
        }
        let head = (implemented.is_some() || !generics.params.is_empty()).then(|| quote!(#head:));
        for member in &block.items {
            let (attributes, tokens) = match member {
                ImplItem::Fn(member) if is_public(&member.vis) => {
                    (&member.attrs, member.sig.to_token_stream())
                }
                ImplItem::Const(syn::ImplItemConst { attrs, vis, ident, ty, .. })
                    if is_public(vis) =>
                {
                    (attrs, quote!(const #ident: #ty))
                }
                ImplItem::Type(syn::ImplItemType { attrs, ident, ty, .. }) => {
                    (attrs, quote!(type #ident = #ty))
                }
                _ => continue,
            };
            if is_promised(attributes) {
                self.add(path, &format!("{outer}{}", marks(attributes)), quote!(#head #tokens));
            }
        }
    }
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

/// The fields that users see, and `..` if there are others.
fn visible(fields: &Fields, is_seen: fn(&Visibility) -> bool) -> impl ToTokens {
    let seen = fields.iter().filter(|field| is_seen(&field.vis));
    let mut shown: Vec<_> = seen
        .map(|syn::Field { ident, colon_token, ty, .. }| quote!(#ident #colon_token #ty))
        .collect();
    if shown.is_empty() && !fields.is_empty() {
        return quote!({ .. });
    }
    if shown.len() < fields.len() {
        shown.push(quote!(..));
    }
    match fields {
        Fields::Named(_) => quote!({ #(#shown),* }),
        Fields::Unnamed(_) => quote!((#(#shown),*)),
        Fields::Unit => quote!(),
    }
}

/// The attributes that change what users may do with an item.
fn marks(attributes: &[Attribute]) -> String {
    const KEPT: [&str; 5] = ["cfg", "deprecated", "derive", "non_exhaustive", "repr"];
    let kept = attributes.iter().filter(|a| KEPT.iter().any(|name| a.path().is_ident(name)));
    kept.map(|attribute| format!("#[{}] ", text(&attribute.meta))).collect()
}

/// Tokens on one line, spaced much as rustfmt would and whatever the source's line breaks.
fn text(tokens: impl ToTokens) -> String {
    let mut text = tokens.to_token_stream().to_string();
    for tight in [" :: ", " < ", "& ", " (", " ,", " ;", " >", " : ", " !", "? "] {
        text = text.replace(tight, if tight == " : " { ": " } else { tight.trim() });
    }
    for (from, to) in [
        ("->(", "-> ("),
        (":(", ": ("),
        (",(", ", ("),
        (",)", ")"),
        ("(mut ", "("),
        (", mut ", ", "),
    ] {
        text = text.replace(from, to);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_what_users_reach_and_nothing_else() {
        let file: syn::File = syn::parse_quote! {
            mod inner {
                #[derive(Clone)]
                pub struct Shown { pub size: usize, secret: u8 }
                pub struct Unreached;
                impl Unreached { pub fn new() {} }
                pub(crate) trait Private {}
            }
            mod methods {
                use hidden::Part;
                use leaky::deep::Type as Alias;
                impl Shown { pub fn leak() -> Vec<Alias> {} fn private(_: Part) {} }
                use crate::inner::{Private, Shown};
                impl Shown {
                    pub fn with_size(mut self, size: &[u8],) -> Option<Self> {}
                    pub(crate) fn internal() {}
                    #[cfg(feature = "unstable-lanes")]
                    pub fn unstable() {}
                }
                impl Private for Shown {}
                impl Iterator for Shown { type Item = u8; }
            }
            #[cfg(feature = "unstable-lanes")]
            pub mod lanes { pub fn kernel() {} }
            pub mod open { #[non_exhaustive] pub enum Kind { Plain, Sized(u8) } }
            #[cfg(feature = "files")]
            pub use inner::Shown as Renamed;
            pub use other_crate::Thing;
        };
        let expected = [
            "(exposes): leaky",
            "(exposes): other_crate",
            "Renamed: #[cfg(feature = \"files\")] #[derive(Clone)] struct { size: usize, .. }",
            "Renamed: fn leak() -> Vec<Alias>",
            "Renamed: fn with_size(self, size: &[u8]) -> Option<Self>",
            "Renamed: impl Iterator for Shown",
            "Renamed: impl Iterator for Shown: type Item = u8",
            "Thing: use other_crate::Thing",
            "open: mod",
            "open::Kind: #[non_exhaustive] enum",
            "open::Kind::Plain: variant",
            "open::Kind::Sized: variant(u8)",
        ];
        let modules = Modules::from_items(file.items, "".as_ref()).unwrap();
        assert_eq!(list(&modules, &["hidden", "leaky", "other-crate"].map(String::from)), expected);
    }
}
