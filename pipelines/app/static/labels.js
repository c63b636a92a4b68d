// Plain names for the campaign's keys and values. A key without one is shown as it is written.

// "Table.key" goes before "key".
const KEYS = {
  "Campaign.name": N_("Title of the report"),
  simulated: N_("The data are simulated"),
  name: N_("Name"),
  services: N_("Only for these services"),
  service: N_("Only for this service"),
  file: N_("File"),
  // The service
  system: N_("System"),
  frequency_mhz: N_("Centre frequency"),
  channel: N_("Or channel number"),
  raster: N_("Channel plan"),
  bandwidth_mhz: N_("Bandwidth"),
  modulation: N_("Modulation"),
  code_rate: N_("Code rate"),
  fft: N_("FFT size"),
  guard_interval: N_("Guard interval"),
  mpe_fec_rate: N_("MPE-FEC rate"),
  extended_carriers: N_("Extended carriers"),
  polarisation: N_("Polarisation"),
  cell_ids: N_("This network's cell IDs"),
  // The criteria
  location_probability_pct: N_("Location probability"),
  building: N_("Chance of indoor reception"),
  in_vehicle: N_("Reception inside a vehicle"),
  figures: N_("Planning figures"),
  diversity: N_("Diversity receiver"),
  handheld: N_("Handheld receiver"),
  cell_size_m: N_("Size of a cell"),
  uncertainty_db: N_("Measuring uncertainty"),
  cn_gaussian_db: N_("C/N, Gaussian channel"),
  cn_rice_db: N_("C/N, Rice channel"),
  cn_rayleigh_db: N_("C/N, Rayleigh channel"),
  cn_mobile_db: N_("C/N, mobile channel"),
  cn_pedestrian_indoor_db: N_("C/N, pedestrian indoors"),
  cn_pedestrian_outdoor_db: N_("C/N, pedestrian outdoors"),
  noise_figure_db: N_("Noise figure"),
  fixed_antenna_gain_dbd: N_("Gain of the roof antenna"),
  feeder_loss_db: N_("Feeder loss"),
  portable_antenna_gain_dbd: N_("Gain of the portable antenna"),
  man_made_noise_db: N_("Man-made noise"),
  height_loss_db: N_("Height loss"),
  building_loss_db: N_("Building entry loss"),
  building_sigma_db: N_("Spread of the entry loss"),
  location_sigma_db: N_("Spread over locations"),
  noise_bandwidth_mhz: N_("Noise bandwidth"),
  urban_noise_db: N_("Urban noise"),
  vehicle_loss_db: N_("Vehicle entry loss"),
  balun_loss_db: N_("Balun loss"),
  lna_noise_figure_db: N_("Noise figure of the LNA"),
  lna_gain_db: N_("Gain of the LNA"),
  // The antenna
  height_m: N_("Height above ground"),
  factor_db: N_("Antenna factor"),
  gain_dbi: N_("Antenna gain"),
  gain_dbd: N_("Antenna gain"),
  factor_file: N_("Calibration of the antenna"),
  factor_table: N_("Table in the antenna's file"),
  cable_loss_db: N_("Cable loss"),
  cable_file: N_("Calibration of the cable"),
  cable_table: N_("Table in the cable's file"),
  switch_loss_db: N_("Switch loss"),
  amplifier_gain_db: N_("Amplifier gain"),
  impedance_ohm: N_("Impedance"),
  noise_floor_dbm: N_("Noise floor"),
  noise_floor_dbuvm: N_("Noise floor"),
  horizontal: N_("Only in the horizontal plane"),
  vertical: N_("Only in the vertical plane"),
  antenna: N_("Its own antenna"),
  criteria: N_("Its own criteria"),
  // A log
  kind: N_("Measured"),
  sheet: N_("Sheet of the workbook"),
  encoding: N_("Text encoding"),
  select: N_("Only rows with"),
  no_value: N_("Codes for no value"),
  below_range: N_("Codes for too weak, with their levels"),
  position_format: N_("Notation of positions"),
  crs: N_("Coordinate system"),
  gps: N_("GPS track"),
  gps_timezone: N_("Time zone of the GPS track"),
  time_format: N_("Format of the times"),
  timezone: N_("Time zone of the log"),
  date: N_("Date of the first row"),
  clock_offset_s: N_("Clock correction"),
  max_gps_gap_s: N_("Longest GPS gap"),
  trace_span_mhz: N_("Span of the traces"),
  trace_rbw_khz: N_("Resolution bandwidth"),
  trace_unit: N_("Unit of the traces"),
  trace_offset_db: N_("Offset of the traces"),
  trace_number: N_("Number of the trace"),
  trace_time: N_("Source of a trace's time"),
  level_is: N_("The levels are"),
  level_offset_db: N_("Offset of the levels"),
  packet_errors_are: N_("Packet errors are"),
  cell_id_base: N_("Number base of cell IDs"),
  iq_format: N_("Format of IQ samples"),
  iq_rate_hz: N_("IQ sample rate"),
  iq_tuned_mhz: N_("IQ centre frequency"),
  iq_ber: N_("Count bit errors in IQ"),
  calibrated_gain_db: N_("Gain at calibration"),
  // A transmitter
  role: N_("Role"),
  latitude: N_("Latitude"),
  longitude: N_("Longitude"),
  "Transmitter.height_m": N_("Antenna above ground"),
  effective_height_m: N_("Effective height"),
  site_altitude_m: N_("Site above sea level"),
  erp_kw: N_("Power, e.r.p."),
  erp_dbw: N_("Power, e.r.p."),
  delay_us: N_("SFN delay"),
  sea_pct: N_("Share of sea on its paths"),
  warm_sea: N_("The sea is warm"),
  pattern_file: N_("Antenna pattern"),
  vertical_pattern_file: N_("Vertical pattern"),
  azimuth_deg: N_("Azimuth"),
  tilt_deg: N_("Mechanical tilt"),
  electrical_tilt_deg: N_("Electrical tilt"),
  offset_mhz: N_("Frequency offset"),
  protection_ratio_db: N_("Protection ratio"),
  overload_dbm: N_("Overload threshold"),
  protection: N_("Choice of protection table"),
  substitute: N_("Substitute that was measured"),
  // The prediction
  model: N_("Propagation model"),
  environment: N_("Surroundings"),
  clutter_height_m: N_("Height of buildings and trees"),
  terrain: N_("Terrain files"),
  terrain_crs: N_("Coordinate system of the terrain"),
  terrain_unit: N_("Unit of the terrain"),
  land_cover: N_("Land cover files"),
  step_m: N_("Step along a path"),
  sigma_db: N_("Spread of the shadowing"),
  model_error_db: N_("Error of the model"),
  trials: N_("Number of trials"),
  seed: N_("Random seed"),
  guaranteed: N_("Only direct reception counts"),
  antenna_discrimination: N_("Allow for the roof antenna's pattern"),
  // An obligation
  reception: N_("Reception"),
  min_area_pct: N_("Required share of the area"),
  min_population_pct: N_("Required share of the people"),
  min_road_pct: N_("Required share of the roads"),
  road_classes: N_("Classes of road"),
  area: N_("Licence area"),
  area_crs: N_("Coordinate system of the area"),
  area_layer: N_("Layer of the area"),
  name_field: N_("Attribute with the names"),
  areas: N_("Only these named areas"),
  combine: N_("Judge the areas as one"),
  population: N_("Population file"),
  population_crs: N_("Coordinate system of the population"),
  population_layer: N_("Layer of the population"),
  population_field: N_("Attribute with the people"),
  undriven: N_("Ground not driven"),
  min_driven_pct: N_("Least share driven"),
  reach_m: N_("Reach of a measured cell"),
  block_m: N_("Size of a block"),
  together: N_("All services together"),
  evidence: N_("Judged by"),
  layer: N_("Layer"),
  class_field: N_("Attribute with the road's class"),
  credit: N_("Credit under the maps"),
  // The licence and the instruments
  reference: N_("Reference"),
  "Licence.operator": N_("Operator"),
  authority: N_("Authority"),
  measured_by: N_("Measured by"),
  approved_by: N_("Approved by"),
  measured_on: N_("Date of the measurement"),
  issued: N_("Date of issue"),
  logo: N_("Logo"),
  font: N_("Font for the PDF"),
  serial: N_("Serial number"),
  certificate: N_("Certificate"),
  calibrated: N_("Calibrated on"),
  calibration_due: N_("Calibration due"),
};

const UNITS = {
  factor_db: "dB/m", latitude: "°", longitude: "°",
  db: "dB", dbi: "dBi", dbd: "dBd", dbm: "dBm", dbw: "dBW", dbuvm: "dBµV/m", kw: "kW", hz: "Hz", khz: "kHz",
  mhz: "MHz", m: "m", km: "km", s: "s", ms: "ms", us: "µs", deg: "°", pct: "%", ohm: "Ω",
};

const VALUES = {
  "system.none": N_("None: only map the levels"),
  "polarisation.H": N_("Horizontal"),
  "polarisation.V": N_("Vertical"),
  "polarisation.mixed": N_("Mixed"),
  "kind.drive": N_("On a drive"),
  "kind.fixed": N_("At fixed points"),
  "reception.portable_outdoor": N_("Portable outdoor"),
  "reception.portable_indoor": N_("Portable indoor"),
  "reception.mobile": N_("Mobile"),
  "reception.fixed": N_("Fixed (roof antenna)"),
  "role.wanted": N_("Wanted"),
  "role.unwanted": N_("Interferer"),
  "building.high": N_("High"),
  "building.medium": N_("Medium"),
  "building.low": N_("Low"),
  "environment.sea": N_("Sea"),
  "environment.rural": N_("Rural"),
  "environment.suburban": N_("Suburban"),
  "environment.urban": N_("Urban"),
  "environment.dense_urban": N_("Dense urban"),
  "level_is.channel_power": N_("The power of the whole channel"),
  "level_is.marker": N_("A marker's, in the RBW"),
  "level_is.tuner": N_("A tuner's own, uncalibrated"),
  "packet_errors_are.per_reading": N_("Counted for each reading"),
  "packet_errors_are.cumulative": N_("A running total"),
  "undriven.counts_against": N_("Counts against the verdict"),
  "undriven.like_the_rest": N_("Is like the driven ground"),
  "evidence.field": N_("Field strength"),
  "evidence.decoded": N_("Decoding"),
};

// What a column may hold.
const QUANTITIES = {
  time: N_("Time"), date: N_("Date"), easting: N_("Easting"), northing: N_("Northing"),
  field_dbuvm: N_("Field strength in dBµV/m"), level_dbuv: N_("Level in dBµV"), level_dbm: N_("Level in dBm"),
  field_vm: N_("Field strength in V/m"), field_mvm: N_("Field strength in mV/m"),
  field_uvm: N_("Field strength in µV/m"), level_dbmv: N_("Level in dBmV"),
  gps_status: N_("GPS status"), sigma_sp_db: "σsp", trace: N_("Spectrum"), point: N_("Name of the point"),
  signal: N_("Wanted or unwanted"), transmitter: N_("Transmitter"), locked: N_("Lock"), mer_db: "MER",
  ber_before: N_("BER before the inner decoder"), ber: N_("BER after the inner decoder"),
  packet_errors: N_("Packet errors"), packet_error_ratio: N_("Packet error ratio"), cell_id: N_("Cell ID"),
  detector: N_("Detector"), trace_mode: N_("Trace mode"), rbw: N_("Resolution bandwidth"),
  integration: N_("Bandwidth of the level"), frequency: N_("Frequency"), channel: N_("Channel"),
  unit: N_("Unit of the level"), satellites: N_("Number of satellites"), fix_mode: N_("Kind of GPS fix"),
  hdop: "HDOP", level_offset: N_("Offset in the level"), antenna_height: N_("Height of the antenna"),
  zone: N_("UTM zone"), service: N_("Service"), latitude: N_("Latitude"), longitude: N_("Longitude"),
};
const POWER_UNITS = { kw: "kW", w: "W", dbw: "dBW", dbkw: "dBkW", dbm: "dBm" };

/** Name further keys and values, such as those of another view's form. */
export function addLabels(keys, values = {}) {
  Object.assign(KEYS, keys);
  Object.assign(VALUES, values);
}

export function keyTitle(table, key) {
  const title = KEYS[`${table}.${key}`] ?? KEYS[key];
  return title ? _(title) : key;
}

export const unitOf = (key) => UNITS[key] ?? (key.includes("_") ? UNITS[key.split("_").at(-1)] : undefined);

export function valueTitle(key, value) {
  if (typeof value === "boolean") return value ? _("Yes") : _("No");
  const title = VALUES[`${key}.${value}`];
  if (title) return _(title);
  return inOrder(typeof value === "object" ? Object.values(value).join(", ") : String(value));
}

/** On a right-to-left page, "16-QAM" would show as "QAM-16". */
export const inOrder = (text) => (LANGUAGE.direction === "rtl" ? `\u2068${text}\u2069` : text);

export function quantityTitle(key) {
  const [, power, unit] = key.match(/^(ei?rp)_(\w+)/) ?? [];
  if (power === "erp") return _("Power, e.r.p., in {unit}", { unit: POWER_UNITS[unit] });
  if (power) return _("Power, e.i.r.p., in {unit}", { unit: POWER_UNITS[unit] });
  return QUANTITIES[key] ? _(QUANTITIES[key]) : keyTitle("Transmitter", key);
}
