//! The data set before the pixel data, as `dicom-object` reads it.

use dicom_core::header::Header;
use dicom_core::value::Value as Held;
use dicom_core::{DataDictionary, VR};
use dicom_dictionary_std::StandardDataDictionary;
use dicom_object::InMemDicomObject;
use dicom_transfer_syntax_registry::entries;
use imgz_layout::{Reason, Scan, Source};
use imgz_meaning::{Map, Value};
use imgz_raster::ByteOrder;

use crate::data_set::DataSet;

/// Deeper sequences are left out.
const MAX_DEPTH: usize = 16;

/// Reads the elements. If they cannot be read as a whole, those that can be read alone are kept.
pub(crate) fn read(source: &mut Source<'_>, data_set: &DataSet) -> Scan<InMemDicomObject> {
    let DataSet { syntax, header, .. } = data_set;
    let transfer = match (syntax.explicit, syntax.order) {
        (false, _) => entries::IMPLICIT_VR_LITTLE_ENDIAN.erased(),
        (true, ByteOrder::Little) => entries::EXPLICIT_VR_LITTLE_ENDIAN.erased(),
        (true, ByteOrder::Big) => entries::EXPLICIT_VR_BIG_ENDIAN.erased(),
    };
    // The library allocates what lengths claim, so it sees only bytes whose lengths were walked.
    let parse = |source: &mut Source<'_>, range: std::ops::Range<u64>| {
        syntax.is_contained(source, range.clone()).then_some(())?;
        InMemDicomObject::read_dataset_with_ts(
            source.bytes(range.start, range.end - range.start).ok()?,
            &transfer,
        )
        .ok()
    };
    if let Some(object) = parse(source, header.clone()) {
        return Ok(object);
    }
    let (mut elements, mut offset) = (Vec::new(), header.start);
    while offset < header.end {
        let element = syntax.element(source, offset)?;
        let end = syntax.skip(source, &element)?;
        elements.extend(parse(source, offset..end).into_iter().flatten());
        offset = end;
    }
    if elements.is_empty() {
        Err(Reason::Damaged)
    } else {
        Ok(InMemDicomObject::from_element_iter(elements))
    }
}

/// The elements by keyword, or by tag if they are private. Binary values are left out.
pub(crate) fn to_json(object: &InMemDicomObject, depth: usize) -> Map<String, Value> {
    let entries = object.iter().filter_map(|element| {
        let mut values: Vec<Value> = match (element.value(), element.vr()) {
            (Held::Sequence(items), _) if depth < MAX_DEPTH => {
                let items =
                    items.items().iter().map(|item| Value::Object(to_json(item, depth + 1)));
                vec![items.collect()]
            }
            (_, VR::OB | VR::OD | VR::OF | VR::OL | VR::OV | VR::OW | VR::UN | VR::SQ) => {
                return None;
            }
            (value, VR::DS | VR::FD | VR::FL) => {
                value.to_multi_float64().ok()?.into_iter().map(Value::from).collect()
            }
            (value, VR::IS | VR::SL | VR::SS | VR::SV | VR::UL | VR::US) => {
                value.to_multi_int::<i64>().ok()?.into_iter().map(Value::from).collect()
            }
            (value, _) => value
                .to_multi_str()
                .ok()?
                .iter()
                .map(|text| text.trim_end_matches(['\0', ' ']).into())
                .collect(),
        };
        let tag = element.tag();
        let keyword = StandardDataDictionary
            .by_tag(tag)
            .filter(|_| tag.group() % 2 == 0)
            .map(|entry| entry.alias.into());
        let value = if values.len() > 1 { values.into() } else { values.pop().unwrap_or_default() };
        Some((
            keyword.unwrap_or_else(|| format!("{:04X}{:04X}", tag.group(), tag.element())),
            value,
        ))
    });
    entries.collect()
}
