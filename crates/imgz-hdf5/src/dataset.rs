//! Asks the HDF5 library that called us about a dataset that is being made.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::mem::MaybeUninit;
use std::ptr::null_mut;

use imgz::{ByteOrder, SampleType};

use crate::FILTER_ID;
use crate::chunk::{GIVEN, Numbers, Settings};

/// `hid_t`.
pub type Id = i64;

const MAX_RANK: usize = 32;
const INTEGER: c_int = 0;
const FLOAT: c_int = 1;

/// A handle from `dlopen`.
pub struct Library(*mut c_void);

/// Calls a function of the library by its name and the types of its arguments, or returns an error.
macro_rules! call {
    ($library:expr, $name:literal($($argument:expr => $kind:ty),*) -> $result:ty) => {{
        let address = $library.symbol($name).ok_or(format!("this HDF5 library lacks {:?}", $name))?;
        // SAFETY: each use states the signature that HDF5 has had since 1.10, and passes pointers
        // with the room that the function asks for.
        unsafe { std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($kind),*) -> $result>(address)($($argument),*) }
    }};
}

impl Library {
    /// The first library among our callers that is HDF5. A program may hold several, none of them
    /// visible to all.
    pub fn of_caller() -> Option<Self> {
        let mut frames = [null_mut(); 8];
        // SAFETY: there is room for as many frames as are asked for.
        let count = unsafe { libc::backtrace(frames.as_mut_ptr(), frames.len() as c_int) };
        let open = |&frame: &*mut c_void| {
            let mut info = MaybeUninit::<libc::Dl_info>::uninit();
            // SAFETY: `info` is read only once it is filled. Nothing is loaded that is not already.
            unsafe {
                (libc::dladdr(frame, info.as_mut_ptr()) != 0).then(|| {
                    libc::dlopen(info.assume_init().dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD)
                })
            }
        };
        // SAFETY: a null name asks for the program itself.
        let program =
            std::iter::once_with(|| unsafe { libc::dlopen(std::ptr::null(), libc::RTLD_LAZY) });
        let handles = frames[..count as usize].iter().filter_map(open).chain(program);
        handles
            .filter(|handle| !handle.is_null())
            .map(Self)
            .find(|library| library.symbol(c"H5Pget_chunk").is_some())
    }

    fn symbol(&self, name: &CStr) -> Option<*mut c_void> {
        // SAFETY: the handle is open, and the name ends with a zero.
        Some(unsafe { libc::dlsym(self.0, name.as_ptr()) }).filter(|address| !address.is_null())
    }

    /// Writes what it learns behind the user's parameters, and checks those.
    pub fn describe(&self, properties: Id, datatype: Id) -> Result<(), String> {
        let (mut flags, mut count, mut values) = (0, GIVEN, [0; GIVEN]);
        let status = call!(self, c"H5Pget_filter_by_id2"(
            properties => Id, FILTER_ID => c_int, &raw mut flags => *mut c_uint, &raw mut count => *mut usize,
            values.as_mut_ptr() => *mut c_uint, 0 => usize, null_mut() => *mut c_char, null_mut() => *mut c_uint
        ) -> c_int);
        check(status)?;
        let mut settings = Settings::read(&values)?;
        settings.numbers = self.numbers(properties, datatype)?;
        settings.options()?;
        let values = settings.values();
        check(call!(self, c"H5Pmodify_filter"(
            properties => Id, FILTER_ID => c_int, flags => c_uint, values.len() => usize, values.as_ptr() => *const c_uint
        ) -> c_int))
    }

    /// Nothing, if the chunks that reach us are not plain numbers.
    fn numbers(&self, properties: Id, datatype: Id) -> Result<Option<Numbers>, String> {
        let first = call!(self, c"H5Pget_filter2"(
            properties => Id, 0 => c_uint, null_mut() => *mut c_uint, null_mut() => *mut usize,
            null_mut() => *mut c_uint, 0 => usize, null_mut() => *mut c_char, null_mut() => *mut c_uint
        ) -> c_int);
        let Some((sample_type, order)) = self.sample_type(datatype)?.filter(|_| first == FILTER_ID)
        else {
            return Ok(None);
        };
        let mut lens = [0u64; MAX_RANK];
        let rank = call!(self, c"H5Pget_chunk"(properties => Id, MAX_RANK as c_int => c_int, lens.as_mut_ptr() => *mut u64) -> c_int);
        check(rank)?;
        let lens = lens.iter().take(rank as usize).map(|&len| len as usize).collect();
        Ok(Some(Numbers { sample_type, order, fill: self.fill(properties)?, lens }))
    }

    fn sample_type(&self, datatype: Id) -> Result<Option<(SampleType, ByteOrder)>, String> {
        let class = call!(self, c"H5Tget_class"(datatype => Id) -> c_int);
        let size = call!(self, c"H5Tget_size"(datatype => Id) -> usize);
        let (is_float, is_signed) = match class {
            INTEGER => (false, call!(self, c"H5Tget_sign"(datatype => Id) -> c_int) == 1),
            FLOAT => (true, true),
            _ => return Ok(None),
        };
        let is_ieee = !is_float
            || [(2, 15), (4, 127), (8, 1023)]
                .contains(&(size, call!(self, c"H5Tget_ebias"(datatype => Id) -> usize)));
        let is_whole = call!(self, c"H5Tget_precision"(datatype => Id) -> usize) == 8 * size;
        let order = call!(self, c"H5Tget_order"(datatype => Id) -> c_int);
        let order = [ByteOrder::Little, ByteOrder::Big].get(order as usize).copied();
        let is_it = |known: &SampleType| {
            known.size() == size
                && known.is_float() == is_float
                && (is_float || known.is_signed() == is_signed)
        };
        Ok(SampleType::ALL.iter().copied().find(is_it).zip(order).filter(|_| is_ieee && is_whole))
    }

    /// The fill value as a double, or 0.
    fn fill(&self, properties: Id) -> Result<f64, String> {
        const USER_DEFINED: c_int = 2;
        let (mut state, mut fill) = (0, 0.0);
        check(
            call!(self, c"H5Pfill_value_defined"(properties => Id, &raw mut state => *mut c_int) -> c_int),
        )?;
        if state == USER_DEFINED {
            let double =
                self.symbol(c"H5T_NATIVE_DOUBLE_g").ok_or("this HDF5 library has no doubles")?;
            // SAFETY: the symbol is a `hid_t`, which the library set before it could call us.
            let double = unsafe { double.cast::<Id>().read() };
            check(
                call!(self, c"H5Pget_fill_value"(properties => Id, double => Id, &raw mut fill => *mut f64) -> c_int),
            )?;
        }
        Ok(fill)
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        // SAFETY: the handle came from `dlopen`, and the library stays loaded for its other users.
        unsafe { libc::dlclose(self.0) };
    }
}

fn check(status: c_int) -> Result<(), String> {
    if status < 0 { Err("HDF5 would not describe the dataset".into()) } else { Ok(()) }
}
