//! The numbers and names of TIFF's fields.

pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const BITS_PER_SAMPLE: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC: u16 = 262;
pub const FILL_ORDER: u16 = 266;
pub const DESCRIPTION: u16 = 270;
pub const STRIP_OFFSETS: u16 = 273;
pub const ORIENTATION: u16 = 274;
pub const SAMPLES_PER_PIXEL: u16 = 277;
pub const ROWS_PER_STRIP: u16 = 278;
pub const STRIP_BYTE_COUNTS: u16 = 279;
pub const X_RESOLUTION: u16 = 282;
pub const Y_RESOLUTION: u16 = 283;
pub const PLANAR_CONFIGURATION: u16 = 284;
pub const T4_OPTIONS: u16 = 292;
pub const RESOLUTION_UNIT: u16 = 296;
pub const PREDICTOR: u16 = 317;
pub const COLOUR_MAP: u16 = 320;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_HEIGHT: u16 = 323;
pub const TILE_OFFSETS: u16 = 324;
pub const TILE_BYTE_COUNTS: u16 = 325;
pub const SUB_DIRECTORIES: u16 = 330;
pub const EXTRA_SAMPLES: u16 = 338;
pub const SAMPLE_FORMAT: u16 = 339;
pub const JPEG_TABLES: u16 = 347;
pub const SUBSAMPLING: u16 = 530;
pub const IMAGE_DEPTH: u16 = 32997;
pub const TILE_DEPTH: u16 = 32998;
pub const MODEL_PIXEL_SCALE: u16 = 33550;
/// MetaMorph's `UIC2Tag`, whose count is the number of planes.
pub const METAMORPH_PLANES: u16 = 33629;
pub const ZEISS_LSM: u16 = 34412;
pub const PROFILE: u16 = 34675;
pub const GDAL_METADATA: u16 = 42112;
pub const GDAL_NO_DATA: u16 = 42113;

/// A field's name as tifffile has it, or else its number.
pub fn name(tag: u16) -> String {
    const NAMES: &str = "254 NewSubfileType 256 ImageWidth 257 ImageLength 258 BitsPerSample \
        259 Compression 262 PhotometricInterpretation 266 FillOrder 269 DocumentName \
        270 ImageDescription 271 Make 272 Model 274 Orientation 277 SamplesPerPixel 278 RowsPerStrip \
        280 MinSampleValue 281 MaxSampleValue 282 XResolution 283 YResolution \
        284 PlanarConfiguration 285 PageName 296 ResolutionUnit 297 PageNumber 305 Software \
        306 DateTime 315 Artist 317 Predictor 322 TileWidth 323 TileLength 338 ExtraSamples \
        339 SampleFormat 530 YCbCrSubSampling 32997 ImageDepth 32998 TileDepth 33432 Copyright \
        33550 ModelPixelScaleTag 33922 ModelTiepointTag 34264 ModelTransformationTag \
        34735 GeoKeyDirectoryTag 34736 GeoDoubleParamsTag 34737 GeoAsciiParamsTag \
        42112 GDAL_METADATA 42113 GDAL_NODATA";
    let number = tag.to_string();
    NAMES.split(' ').skip_while(|&word| word != number).nth(1).map_or(number.clone(), String::from)
}
