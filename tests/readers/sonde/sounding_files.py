"""One simulated sounding, written in every format: a dry adiabatic layer, so that its pressure is exact."""

import numpy as np
import xarray as xr

from rsmh.data.soundings import Ascent
from rsmh.testing.writers import wyoming

RELEASE = np.datetime64("2024-06-15T23:10:00", "ns")
GROUND, LATITUDE, LONGITUDE = 300.0, 45.5, -9.25
Z = np.arange(0, 2000, 100.0)
ALTITUDE = Z + GROUND
KELVIN = 288.15 - 9.80665 / 1004 * Z
CELSIUS = KELVIN - 273.15
HPA = 980 * (KELVIN / KELVIN[0]) ** (1004 / 287.05)
DEW_POINT = np.full(Z.size, -20.0)
VAPOUR = 125.7  # Pa at that dew point
HUMIDITY = 100 * VAPOUR / (611.2 * np.exp(17.67 * CELSIUS / (CELSIUS + 243.5)))
SPEED = 4 + Z / 200  # from the west
KNOTS = SPEED * 3600 / 1852
SECONDS = Z / 5
ASCENT = Ascent(
    RELEASE,
    Z,
    HPA * 100,
    KELVIN,
    0.622 * VAPOUR / (HPA * 100 - VAPOUR),
    SPEED,
    0 * Z,
    LATITUDE,
    LONGITUDE,
    GROUND,
)


def rows(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def wyoming_table(speed="SKNT", unit="knot", values=KNOTS):
    return (
        f"{'-' * 63}\n   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   {speed}   THTA\n"
        f"    hPa     m      C      C      %    g/kg    deg   {unit:>4}     K \n{'-' * 63}\n"
        f" 1000.0    128{' ' * 49}\n"
        + rows(
            "{:7.1f}{:7.0f}{:7.1f}{:7.1f}{:7.0f}           270{:7.1f}  289.8",
            HPA,
            ALTITUDE,
            CELSIUS,
            DEW_POINT,
            HUMIDITY,
            values,
        )
    )


def wyoming_page(hour="00"):
    return (
        f"<HTML>\n<H2>01234 XYZ Testing Observations at {hour}Z 16 Jun 2024</H2>\n<PRE>\n{wyoming_table()}"
        "</PRE><H3>Station information and sounding indices</H3><PRE>\n"
        f"   Station latitude: {LATITUDE}\n  Station longitude: {LONGITUDE}\n"
        "  Station elevation: 298.0\n</PRE>\n"
    )


def igra(day=16, release=2310, surface=True):
    first = 0 if surface else 1
    heights = np.where(Z % 500 == 0, ALTITUDE, -9999)
    columns = (Z == 0, HPA * 100, heights, CELSIUS * 10, (CELSIUS - DEW_POINT) * 10, SPEED * 10)
    return (
        f"#XXM00001234 2024 06 {day} 00 {release} {Z.size - first:4} "
        + "ncdc-gts           455000   -92500\n"
        + rows(
            "2{:d} -9999 {:6.0f}B{:5.0f} {:5.0f}B-9999 {:5.0f}   270 {:5.0f} ", *(c[first:] for c in columns)
        )
    )


def fsl(old=False):
    missing, unit = (32767, "kt") if old else (99999, "ms")
    columns = (
        np.where(Z == 0, 9, 5),
        HPA * (1 if old else 10),
        ALTITUDE,
        CELSIUS * 10,
        DEW_POINT * 10,
        KNOTS if old else SPEED * 10,
    )
    order = np.r_[0 : Z.size : 2, 1 : Z.size : 2]
    return (
        f"    254      0     16      JUN    2024\n      1  {missing}   1234  45.50N  9.25W   300   2310\n"
        f"      2  {missing}  {missing}  {missing}{Z.size + 5:7}  {missing}      3\n"
        f"      3          XYZ                 {missing}     {unit}\n"
        f"      4{1000 if old else 10000:7}    128{f'  {missing}' * 4}\n"
    ) + rows("{:7}{:7.0f}{:7.0f}{:7.0f}{:7.0f}    270{:7.0f}", *(c[order] for c in columns))


def spc():
    return (
        "%TITLE%\n XYZ   240616/0000 45.50,-9.25\n\n LEVEL HGHT TEMP DWPT WDIR WSPD\n-------\n%RAW%\n"
        " 1000.00, 128.00, -9999.00, -9999.00, -9999.00, -9999.00\n"
        + rows("{:8.2f},{:9.2f},{:9.2f},{:9.2f},   270.00,{:9.2f}", HPA, ALTITUDE, CELSIUS, DEW_POINT, KNOTS)
        + "%END%\n"
    )


def vaisala(release="Balloon release date and time\t2024-06-15T23:10:00"):
    return (
        f"Station name   \tTesting\n{release}\nRelease point latitude \t45.500000°N\n"
        "Release point longitude \t9.250000°W\nRelease point height from sea level \t300.0 m\n"
        "Surface temperature \t15.0 °C\n\n"
        "  n Elapsed time HeightMSL      P  Temp  Dewp Speed   Dir\n"
        "               s         m    hPa    °C    °C   m/s     °\n"
    ) + rows(
        "{:3}{:13.0f}{:10.1f}{:7.1f}{:6.1f}{:6.1f}{:6.1f} 270.0",
        range(Z.size),
        SECONDS,
        ALTITUDE,
        HPA,
        CELSIUS,
        DEW_POINT,
        SPEED,
    )


def meteomodem(names="Time Altitude Latitude Longitude WindF WindD T U Press"):
    pattern = "{:06.0f}\t{:+09.2f}\t+00.794125\t-00.161443\t{:+06.2f}\t270.0\t{:+06.2f}\t{:+06.1f}\t{:+07.1f}"
    return (
        names.replace(" ", "\t")
        + "\n"
        + rows(pattern, 83400 + SECONDS, ALTITUDE, SPEED, CELSIUS, HUMIDITY, HPA)
    )


def ncar_class(pressure=HPA, quality=1 + 0 * Z):
    return (
        "Data Type:                         Test/Ascending\n"
        "Release Location (lon,lat,alt):    009 15.00'W, 45 30.00'N, -9.250, 45.500, 300.0\n"
        "UTC Release Time (y,m,d,h,m,s):    2024, 06, 15, 23:10:00\n/\n"
        "Nominal Release Time (y,m,d,h,m,s):2024, 06, 16, 00:00:00\n"
        " Time  Press  Temp  Dewpt  RH    Ucmp   Vcmp    Alt    Qt\n"
        "  sec    mb     C     C     %     m/s    m/s     m    code\n"
        "------ ------ ----- ----- ----- ------ ------ ------- ----\n"
    ) + rows(
        "{:6.1f} {:6.1f} {:5.1f} {:5.1f} 999.0 {:6.1f}    0.0 {:7.1f} {:4.1f}",
        SECONDS,
        pressure,
        CELSIUS,
        DEW_POINT,
        SPEED,
        ALTITUDE,
        quality,
    )


def ncar_eol(direction="Ascending", seconds=SECONDS, altitude=ALTITUDE):
    return (
        f"Data Type/Direction:                       GAUS SOUNDING DATA/{direction}\n"
        "Launch Location (lon,lat,alt):             9 15.00'W -9.250000, 45 30.00'N 45.500000,  300.00\n"
        "UTC Launch Time (y,m,d,h,m,s):             2024, 06, 15, 23:10:00\n/\n"
        "  Time   -- UTC  --   Press    Temp   Dewpt    Uwind   Vwind  GeoPoAlt   GPSAlt\n"
        "   sec   hh mm   ss     mb      C       C       m/s     m/s      m          m\n"
        "-------- -- -- ----- ------- ------- ------- ------- ------- -------- --------\n"
    ) + rows(
        "{:8.2f} 23 10  0.00 {:7.2f} {:7.2f} {:7.2f} {:7.2f}    0.00 {:8.2f}  -999.00",
        seconds,
        HPA,
        CELSIUS,
        DEW_POINT,
        SPEED,
        altitude,
    )


def ames():
    return (
        "24 2110\nA\nB\nC\nD\n1 1\n2024 06 15  2024 06 17\n0 0\n"
        "pressure (hPa)\nTime in seconds since 00 UTC\n"
        "5\n1 0.1 0.1 0.1 1\n99999 999 999 999 999\ngeopotential height (m)\ntemperature (C)\n"
        "dew point temperature (C)\nwind speed (m/s)\nwind direction (degrees)\n"
        "3\n1 0.01 0.01\n999 99999 99999\nnumber of levels\nlatitude (degrees)\nlongitude (degrees)\n"
        f"83400 {Z.size} 4550 -925\n"
    ) + rows(
        "{:7.1f}{:6.0f}{:5.0f}{:5.0f}{:4.0f} 270", HPA, ALTITUDE, CELSIUS * 10, DEW_POINT * 10, SPEED * 10
    )


def plain():
    return (
        "# Latitude: 45.5 N\n# Longitude: 9.25 W\n# Release time: 2024-06-16 01:10+02:00\n"
        "Altitude [ft];p_kPa;Temp (°F);Td (K);Wind Dir;wind speed (km/h)\n"
    ) + rows(
        "{:.1f};{:.2f};{:.1f};{:.2f};270;{:.1f}",
        ALTITUDE / 0.3048,
        HPA / 10,
        CELSIUS * 1.8 + 32,
        DEW_POINT + 273.15,
        SPEED * 3.6,
    ).replace(".", ",")


def _netcdf(variables, **attrs):
    variables = {"lat": (LATITUDE + Z / 1e6, "degree"), "lon": (LONGITUDE + Z / 1e6, "degree"), **variables}
    content = {name: (("time",)[: np.ndim(v)], v, {"units": unit}) for name, (v, unit) in variables.items()}
    return bytes(xr.Dataset(content, attrs=attrs).to_netcdf(engine="scipy"))


_ARM = {
    "pres": (HPA, "hPa"),
    "tdry": (CELSIUS, "C"),
    "dp": (DEW_POINT, "degC"),
    "u_wind": (SPEED, "m/s"),
    "v_wind": (0 * Z, "m/s"),
    "alt": (ALTITUDE, "meters above Mean Sea Level"),
}


def arm():
    return _netcdf(_ARM | {"base_time": (1718409600.0, "s"), "time_offset": (83400 + SECONDS, "s")})


def ncar_netcdf():
    unit = "seconds since 2024-06-15 23:10:00 UTC"
    return _netcdf(
        _ARM | {"time": (SECONDS, unit), "launch_time": (0.0, unit), "reference_alt": (GROUND, "m")}
    )


def gruan(**attrs):
    variables = {
        "time": (SECONDS, "seconds since 2024-06-15T23:10:00.000Z"),
        "press": (HPA, "hPa"),
        "temp": (KELVIN, "K"),
        "rh": (HUMIDITY / 100, "1"),
        "wspeed": (SPEED, "m s-1"),
        "wdir": (270 + 0 * Z, "degree"),
        "alt": (ALTITUDE, "m"),
    }
    return _netcdf(variables, **{"g.MeasuringSystem.Altitude": "300.0 m"}, **attrs)


def bufr(latitudes=(LATITUDE,)):
    import eccodes

    count = len(latitudes)
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    for name, value in {"dataCategory": 2, "numberOfSubsets": count, "compressedData": 0}.items():
        eccodes.codes_set(handle, name, value)
    eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", [Z.size] * count)
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [0] * count)
    eccodes.codes_set(handle, "unexpandedDescriptors", 309052)
    once = {"timeSignificance": 18, "year": 2024, "month": 6, "day": 15, "hour": 23, "minute": 10}
    levels = {
        "extendedVerticalSoundingSignificance": np.where(Z == 0, 2**17, 0),
        "pressure": HPA * 100,
        "nonCoordinateGeopotentialHeight": ALTITUDE,
        "airTemperature": KELVIN,
        "dewpointTemperature": DEW_POINT + 273.15,
        "windDirection": 270 + 0 * Z,
        "windSpeed": SPEED,
    }
    for name, values in (once | levels | {"longitude": LONGITUDE}).items():
        eccodes.codes_set_double_array(handle, name, np.tile(values, count).astype(float))
    eccodes.codes_set_double_array(handle, "latitude", list(latitudes))
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return b"IUSD01 XXXX 160000\r\r\n" + message


# By reader, and after a blank by variety.
TEXTS = {
    "wyoming_csv": lambda: wyoming.encode(ASCENT).decode(),
    "wyoming_text": wyoming_page,
    "igra": igra,
    "fsl": fsl,
    "fsl old": lambda: fsl(old=True),
    "spc": spc,
    "vaisala_mw41": vaisala,
    "meteomodem": meteomodem,
    "meteomodem French": lambda: (
        meteomodem("Temps Altitude Latitude Longitude VHor VDir TaRad UCal Press") + "999999\n"
    ),
    "ncar_text CLASS": ncar_class,
    "ncar_text EOL": ncar_eol,
    "nasa_ames": ames,
    "sounding_csv": plain,
}
BINARIES = {"arm_sonde": arm, "ncar_netcdf": ncar_netcdf, "gruan": gruan, "bufr": bufr}
