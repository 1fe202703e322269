//! Reads the constants, structs and calls of `trs.h`.

use lang_c::ast::{
    Declaration, DeclarationSpecifier, Declarator, DeclaratorKind, DerivedDeclarator, ExternalDeclaration,
    SpecifierQualifier, StructDeclaration, StructField, TypeQualifier, TypeSpecifier,
};
use lang_c::driver::{Config, parse};
use lang_c::span::Node;
use std::path::Path;

pub struct Header {
    /// Each name with its value.
    pub constants: Vec<(String, i32)>,
    pub records: Vec<Record>,
    pub calls: Vec<Call>,
}

/// A struct whose fields the header shows.
pub struct Record {
    pub name: String,
    pub fields: Vec<Variable>,
}

pub struct Call {
    /// The call's name, with the type that it returns.
    pub result: Variable,
    pub parameters: Vec<Variable>,
}

/// A name with its C type. `const double *x` has the base "double" and one pointer, and is const.
#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub base: String,
    pub pointers: usize,
    pub is_const: bool,
}

impl Header {
    pub fn read(path: &Path) -> Self {
        let mut header = Self { constants: constants(&crate::read(path)), records: Vec::new(), calls: Vec::new() };
        let parsed = parse(&Config::default(), path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        for item in &parsed.unit.0 {
            if let ExternalDeclaration::Declaration(declaration) = &item.node {
                header.add(&declaration.node);
            }
        }
        header
    }

    fn add(&mut self, Declaration { specifiers, declarators }: &Declaration) {
        for declarator in declarators.iter().map(|one| &one.node.declarator.node) {
            // This passes over the types of callbacks, and all that stdint.h declares.
            let Some(name) = name_of(declarator).filter(|name| name.starts_with("trs_")) else { continue };
            if let Some(parameters) = parameters_of(declarator) {
                self.calls.push(Call { result: variable(specifiers, declarator), parameters });
            } else if let Some(fields) = fields_of(specifiers) {
                self.records.push(Record { name: name.into(), fields });
            }
        }
    }
}

/// The parser never sees these, because the preprocessor removes them.
fn constants(text: &str) -> Vec<(String, i32)> {
    let definitions = text.lines().filter_map(|line| line.strip_prefix("#define ")?.split_once(' '));
    let integer = |value: &str| value.parse().unwrap_or_else(|_| panic!("{value} is not a default integer"));
    definitions.map(|(name, value)| (name.into(), integer(value))).collect()
}

fn name_of(declarator: &Declarator) -> Option<&str> {
    match &declarator.kind.node {
        DeclaratorKind::Identifier(identifier) => Some(&identifier.node.name),
        _ => None,
    }
}

fn parameters_of(declarator: &Declarator) -> Option<Vec<Variable>> {
    let parameters = declarator.derived.iter().find_map(|derived| match &derived.node {
        DerivedDeclarator::Function(function) => Some(&function.node.parameters),
        _ => None,
    })?;
    // The one parameter of `f(void)` has no declarator.
    let named = parameters.iter().filter_map(|one| Some((&one.node.specifiers, one.node.declarator.as_ref()?)));
    Some(named.map(|(specifiers, declarator)| variable(specifiers, &declarator.node)).collect())
}

fn fields_of(specifiers: &[Node<DeclarationSpecifier>]) -> Option<Vec<Variable>> {
    let [TypeSpecifier::Struct(record)] = types_in(specifiers)[..] else { return None };
    let fields = record.node.declarations.as_ref()?.iter().map(|member| match &member.node {
        StructDeclaration::Field(member) => field(&member.node),
        other => panic!("expected a field: {other:?}"),
    });
    Some(fields.collect())
}

fn field(StructField { specifiers, declarators }: &StructField) -> Variable {
    let specifiers = specifiers.iter().map(|Node { node, span }| {
        let specifier = match node.clone() {
            SpecifierQualifier::TypeSpecifier(base) => DeclarationSpecifier::TypeSpecifier(base),
            SpecifierQualifier::TypeQualifier(qualifier) => DeclarationSpecifier::TypeQualifier(qualifier),
            SpecifierQualifier::Extension(extension) => DeclarationSpecifier::Extension(extension),
        };
        Node::new(specifier, *span)
    });
    let [Node { node: only, .. }] = &declarators[..] else { panic!("expected one field: {declarators:?}") };
    assert!(only.bit_width.is_none(), "the generators know no bit fields: {only:?}");
    variable(&specifiers.collect::<Vec<_>>(), &only.declarator.as_ref().expect("a field has a name").node)
}

fn types_in(specifiers: &[Node<DeclarationSpecifier>]) -> Vec<&TypeSpecifier> {
    let types = specifiers.iter().filter_map(|specifier| match &specifier.node {
        DeclarationSpecifier::TypeSpecifier(base) => Some(&base.node),
        _ => None,
    });
    types.collect()
}

fn variable(specifiers: &[Node<DeclarationSpecifier>], declarator: &Declarator) -> Variable {
    let name = name_of(declarator).expect("a pointer to a function has a typedef");
    let base = match types_in(specifiers)[..] {
        [TypeSpecifier::Void] => "void",
        [TypeSpecifier::Char] => "char",
        [TypeSpecifier::Int] => "int",
        [TypeSpecifier::Double] => "double",
        [TypeSpecifier::TypedefName(alias)] => &alias.node.name,
        [TypeSpecifier::Struct(record)] => &record.node.identifier.as_ref().expect("a struct has a tag").node.name,
        ref other => panic!("{name} has a type that the generator does not know: {other:?}"),
    };
    let pointers = declarator.derived.iter().filter(|derived| match derived.node {
        DerivedDeclarator::Pointer(_) => true,
        DerivedDeclarator::Function(_) => false,
        _ => panic!("{name} is neither a scalar, a pointer nor a call"),
    });
    let is_const = specifiers.iter().any(|specifier| {
        matches!(specifier.node, DeclarationSpecifier::TypeQualifier(Node { node: TypeQualifier::Const, .. }))
    });
    Variable { name: name.into(), base: base.into(), pointers: pointers.count(), is_const }
}
