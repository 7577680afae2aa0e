//! A crate's modules, parsed, and what each name in them refers to.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use quote::ToTokens;
use syn::{Attribute, Ident, Item, UseTree, Visibility};

/// The names that lead from the crate's root to a module or an item.
pub type Place = Vec<String>;

/// The items of each module, less those for tests and for `unstable-*` features.
#[derive(Default)]
pub struct Modules(pub BTreeMap<Place, Vec<Item>>);

impl Modules {
    pub fn read(root_file: &Path) -> Result<Self> {
        Self::from_items(parse(root_file)?, &root_file.with_file_name(""))
    }

    pub fn from_items(items: Vec<Item>, folder: &Path) -> Result<Self> {
        let mut modules = Self::default();
        modules.add(Vec::new(), items, folder)?;
        Ok(modules)
    }

    fn add(&mut self, place: Place, mut items: Vec<Item>, folder: &Path) -> Result<()> {
        items.retain(|item| is_promised(parts(item).0));
        for item in &items {
            let Item::Mod(module) = item else { continue };
            let name = module.ident.to_string();
            let folder = folder.join(&name);
            let inner = match &module.content {
                Some((_, inner)) => inner.clone(),
                // Such a module has a file for each system, and nothing public.
                None if module.attrs.iter().any(|attr| attr.path().is_ident("cfg_attr")) => {
                    continue;
                }
                None if folder.join("mod.rs").exists() => parse(&folder.join("mod.rs"))?,
                None => parse(&folder.with_extension("rs"))?,
            };
            self.add(child(&place, &name), inner, &folder)?;
        }
        self.0.insert(place, items);
        Ok(())
    }

    /// The items defined at a place. A module and a function may share one.
    pub fn at<'a>(&'a self, place: &'a [String]) -> impl Iterator<Item = &'a Item> {
        place.split_last().into_iter().flat_map(|(name, module)| {
            let items = self.0.get(module).into_iter().flatten();
            items.filter(move |item| parts(item).1.is_some_and(|(_, own)| own == name))
        })
    }

    /// Where a path written in `module` leads, if that is within the crate.
    pub fn resolve(&self, module: &[String], path: &[String]) -> Option<Place> {
        self.follow(module, path, 0)
    }

    /// The first name of the full path that `path`, written in `module`, stands for. For another
    /// crate's item that is the crate. A lone name that nothing imports has none.
    pub fn origin(&self, module: &[String], path: &[String]) -> Option<String> {
        let (module, path) = match path {
            [first, rest @ ..] if first == "crate" => (&[][..], rest),
            _ => (module, path),
        };
        let (first, rest) = path.split_first()?;
        let mut imports = self.0.get(module)?.iter().flat_map(imports);
        match imports.find(|(alias, _)| alias == first) {
            Some((_, source)) if source[0] == "crate" => self.origin(module, &source),
            Some((_, source)) => source.into_iter().next(),
            None => (!rest.is_empty()).then(|| first.clone()),
        }
    }

    fn follow(&self, module: &[String], path: &[String], depth: usize) -> Option<Place> {
        // Imports can form cycles, as `use name::name` and mutual globs do.
        const MAX_DEPTH: usize = 8;
        let mut place = module.to_vec();
        for name in path {
            place = match name.as_str() {
                "crate" => Vec::new(),
                "self" => place,
                "super" => place.split_last()?.1.to_vec(),
                _ if self.at(&child(&place, name)).next().is_some() => child(&place, name),
                _ if depth == MAX_DEPTH => return None,
                _ => {
                    self.0.get(&place)?.iter().flat_map(imports).find_map(|(alias, mut path)| {
                        if alias == "*" {
                            path.push(name.clone());
                        } else if alias != *name {
                            return None;
                        }
                        self.follow(&place, &path, depth + 1)
                    })?
                }
            };
        }
        Some(place)
    }
}

fn parse(file: &Path) -> Result<Vec<Item>> {
    let name = || file.display().to_string();
    Ok(syn::parse_file(&std::fs::read_to_string(file).with_context(name)?)
        .with_context(name)?
        .items)
}

pub fn child(place: &[String], name: &str) -> Place {
    [place, &[name.to_owned()]].concat()
}

/// Whether an item with these attributes exists in a build with stable features only.
pub fn is_promised(attributes: &[Attribute]) -> bool {
    let mut conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    !conditions.any(|condition| {
        let text = condition.meta.to_token_stream().to_string().replace(' ', "");
        text == "cfg(test)" || text.starts_with("cfg(feature=\"unstable-")
    })
}

/// An item's attributes, and its visibility and name if it has them.
pub fn parts(item: &Item) -> (&[Attribute], Option<(&Visibility, &Ident)>) {
    match item {
        Item::Const(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Enum(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Fn(item) => (&item.attrs, Some((&item.vis, &item.sig.ident))),
        Item::Mod(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Static(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Struct(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Trait(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Type(item) => (&item.attrs, Some((&item.vis, &item.ident))),
        Item::Impl(item) => (&item.attrs, None),
        Item::Macro(item) => (&item.attrs, None),
        Item::Use(item) => (&item.attrs, None),
        _ => (&[], None),
    }
}

/// Each name that a `use` brings in, with its path. A glob has the name `*` and its module's path.
pub fn imports(item: &Item) -> Vec<(String, Vec<String>)> {
    fn flatten(tree: &UseTree, path: &[String]) -> Vec<(String, Vec<String>)> {
        let to = |name: &Ident| child(path, &name.to_string());
        match tree {
            UseTree::Path(step) => flatten(&step.tree, &to(&step.ident)),
            UseTree::Group(group) => {
                group.items.iter().flat_map(|tree| flatten(tree, path)).collect()
            }
            UseTree::Glob(_) => vec![("*".into(), path.to_vec())],
            UseTree::Rename(leaf) => vec![(leaf.rename.to_string(), to(&leaf.ident))],
            UseTree::Name(leaf) if leaf.ident == "self" => {
                vec![(path.last().cloned().unwrap_or_default(), path.to_vec())]
            }
            UseTree::Name(leaf) => vec![(leaf.ident.to_string(), to(&leaf.ident))],
        }
    }
    if let Item::Use(item) = item { flatten(&item.tree, &[]) } else { Vec::new() }
}
