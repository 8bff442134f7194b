"""Column headers: their units, and the usual names for each role."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

# For each kind of quantity, the factor from a unit to the one that windzfo computes in.
LENGTH = {"m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1e3, "ft": 0.3048, "feet": 0.3048}
ANGLE = {
    "deg": 1.0,
    "degree": 1.0,
    "°": 1.0,
    "º": 1.0,
    "rad": 180 / math.pi,
    "radian": 180 / math.pi,
}
POWER = {"w": 1.0, "kw": 1e3, "mw": 1e6}
ENERGY = {"wh": 1.0, "kwh": 1e3, "mwh": 1e6}
SHARE = {"-": 1.0, "%": 0.01, "pct": 0.01, "percent": 0.01}
DURATION = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "hour": 3600.0, "day": 86400.0}
SPEED = {
    **dict.fromkeys(("m/s", "mps", "ms-1", "ms**-1", "ms"), 1.0),
    **dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "knot"), 1852 / 3600),
    "mph": 0.44704,
}
_UNITS = LENGTH | ANGLE | POWER | ENERGY | SHARE | DURATION | SPEED
# These read as words of a name at least as often as they do as units.
_NEVER_A_SUFFIX = {"-", "min", "day", "hour", "h"}

# The usual column names for each role, best first, in lower case and without punctuation.
NAMES = {
    "name": "name turbinename windturbinename turbine turbineid wtg wtgid wtgname wt "
    "title label id "
    "caseid assetid stationid turbid machine machineid machineno machno turbinenumber turbineno "
    "devicename unitname device "
    "number no alternativetitle",
    "x": "x layoutx easting eastings east utmx xutm utmeasting xcoord xcoordinate xpos xposition",
    "y": "y layouty northing northings north utmy yutm utmnorthing ycoord ycoordinate "
    "ypos yposition",
    "latitude": "latitude lat ylat",
    "position": "latlon latlong latlng latitudelongitude lonlat longlat longitudelatitude gps "
    "coordinates coords position location geometry wkt",
    "diameter": "rotordiameter diameter rotor trd",
    "longitude": "longitude lon long lng xlong",
    "direction": "winddirection winddirections wd direction dir winddir wdir wa "
    "absolutewinddirection hwd",
    "vane": "vane windvane vaneposition vaneangle relativewinddirection winddirectionrelative "
    "yawerror va",
    "east": "u ucomponent ucomponentofwind uwind windu eastwardwind",
    "north": "v vcomponent vcomponentofwind vwind windv northwardwind",
    "sector": "sector sectors sectorno sec",
    "weibull_a": "weibulla a weibullscale scale weibullc c aparameter",
    "weibull_k": "weibullk k weibullshape shape kparameter",
    "price": "price prices energyprice electricityprice spotprice value values valuetable",
    "power_limit": "powerlimit farmpowerlimit powerreference gridlimit exportlimit powercap",
    "heading": "nacelledirection nacelleposition nacelleheading yawanglemean yawposition ya "
    "nacelledir nacdir ndir nacelleangle nacelleorientation heading nacelle",
    "speed": "windspeed windspeeds ws speed wspd spd windspd horizontalwindspeed windvelocity "
    "velocity hws",
    "turbulence": "turbulenceintensity turbulenceintensities ti turbulence",
    "frequency": "frequency frequencies freq freqval freqtable sectorprobability sectorfrequency "
    "probability prob weight "
    "weights count "
    "counts share percent percentage occurrence occurrences hours f",
    "time": "timestamp datetime dttimestamp dateandtime time timeutc timestamputc utc validtime "
    "timestampstartformat timeanddate tmstamp clock timeofday pctimestamp "
    "epoch unixtime",
    "date": "date day dy dd daynumber dayofyear doy",
    "year": "year yr yyyy yy",
    "month": "month mo mon",
    "hour": "hour hr hh",
    "minute": "minute min mn mi",
    "case": "case caseid run runid sample test casename",
    "yaw": "yaw yawoffset wakesteeringoffset yawoffsetsetpoint yawoffsetcommand "
    "yawmisalignment misalignment yawangle yawsetpoint gamma",
    "yaw_array": "yawanglesopt yawangles yawoffsets",
    "induction_array": "inductionopt",
    "induction": "induction axialinduction axialinductionfactor inductionfactor a",
    "power": "power pow activepower generatorpower turbinepower p patv "
    "powerout poweroutput realpower",
    "speed_std": "windspeedsd windspeedstd windspeedstddev windspeedstandarddeviation wsstd wssd",
    "pitch": "pitch pitchangle bladepitch bladepitchangle bladeangle ba pitchanglea pitchangle1 "
    "pab1 bladeanglepitchpositiona",
    "temperature": "ambienttemperature ambienttemp outdoortemperature outsidetemperature "
    "airtemperature nacelleambienttemperature temperature temp ot etmp",
    "status": "isoperationnormal status turbinestatus statuscode state turbinestate "
    "operatingstate operationalstate available availability running shutdownduration curtailed",
    "thrust_coefficient": "ct thrustcoefficient thrustcoeff thrustcoef ctvalues",
    "thrust": "thrust thrustforce rotorthrust",
    "power_share": "powershare powerfraction powerratio relativepower power p",
    "blade": "blade bladedel delblade bladeroot bladerootdel delbladeroot bladeload rootmyb1 "
    "flap flapwise",
    "tower": "tower towerdel deltower towerbase towerbasedel deltowerbase towerload twrbsmyt "
    "foreaft",
    "thrust_share": "thrustshare thrustfraction thrustratio relativethrust thrust t",
}
NAMES["turbine"] = NAMES["name"].replace("caseid ", "")
# These stand for other things too, so they serve only where no column has a usual name.
SYMBOLS = {"speed": ("v", "u", "vhub", "uhub", "v0", "u0", "vw", "wind")}
# As Chinese and Japanese keyboards type them.
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_MEAN = re.compile(r"^(mean|avg|average)|(mean|avg|average)$")
# Further names that met masts use before a height, as in Anem80m.
_ON_MASTS = {"speed": ("anem", "si"), "direction": ("vane",)}


def plain(text: str) -> str:
    """Return a text in lower case, without spaces or punctuation, for comparing names."""
    return re.sub(r"[\W_]+", "", text.casefold())


def known_unit(text: str) -> str | None:
    """Return the unit that `text` spells, bare or in brackets, or None if it is no known unit."""
    word = re.sub(r"[\s()\[\]^]", "", text.casefold()).replace("_", "/").replace("⁻¹", "-1")
    # Only words have plurals: "ws" is a wind speed, and not watts.
    singular = word.removesuffix("s") if len(word) > 2 else word
    return next((each for each in (word, singular) if each in _UNITS), None)


@dataclass(frozen=True)
class Header:
    """The header of one column: its position in the table, its text, and its unit."""

    index: int
    text: str
    stem: str
    """The text without its unit, or the role that the user's `columns` gives the column."""
    unit: str | None
    mapped: bool = False
    """Whether the user's `columns` names this column."""

    @classmethod
    def parse(cls, index: int, text: str, mapping: Mapping[str, str]) -> "Header":
        """Return the header for a cell's text, with its unit split off.

        `mapping` is the user's `columns`, which gives the name of a column for each role.
        """
        text = " ".join(text.translate(_WIDE_BRACKETS).split())
        stem, unit = text, None
        if from_north := re.fullmatch(r"(.+)_deg-n(_true)?", text, re.I):
            stem, unit = from_north[1], "deg"
        elif inner := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]( at \d+ ?m)", text):
            stem, unit = inner[1] + inner[3], known_unit(inner[2]) or inner[2]
        elif bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", text):
            stem, unit = bracketed[1], known_unit(bracketed[2]) or bracketed[2]
        elif suffixed := re.fullmatch(
            r"(.+?)(?:\s+in\s+|[\s_/]+)(k?m[/_][sh]|[^\s_/]+)", text, re.I
        ):
            found = known_unit(suffixed[2])
            # In power_W or yaw_M, a capital alone is a turbine's name or a unit: only W is a unit.
            lone_name = (
                len(suffixed[2]) == 1 and suffixed[2] in "MS" and plain(suffixed[1]) not in "xy"
            )
            if found and found not in _NEVER_A_SUFFIX and not lone_name:
                stem, unit = suffixed[1], found
        for role, name in mapping.items():
            name = " ".join(name.translate(_WIDE_BRACKETS).split())
            if name.casefold() in (text.casefold(), stem.casefold()):
                return cls(index, text, role, unit, mapped=True)
        return cls(index, text, stem, unit)

    def rank(self, role: str) -> int | None:
        """Return how well this column fits a role: lower is better, and None is not at all.

        A column that the user named for the role has the rank -1.
        """
        names = NAMES.get(role, role).split()
        if self.mapped:
            return -1 if self.stem == role else None
        name = plain(self.stem)
        if name in names:
            return names.index(name)
        return len(names) + names.index(bare) if (bare := _MEAN.sub("", name)) in names else None

    def height(self, role: str) -> tuple[float, bool] | None:
        """Return the height in a header such as Spd80mN, WS-90 or u100, and whether it says metres.

        The result is None if the header is not a name for this role with a number.
        """
        text = re.sub(
            r"^ch\d+[\s_]+", "", f"{self.stem} m" if self.unit == "m" else self.stem, flags=re.I
        )
        if self.unit and re.fullmatch(r"\d+ ?m", self.unit):
            text = f"{text} {self.unit}"
        match = re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\s?m(?!ean|ax|in)|_m_)?(\D*)", text, re.I)
        if self.mapped or not match:
            return None
        before, after = plain(match[1]), plain(match[4])
        name = re.sub(r"(at|height|mean|avg|average)+$", "", before or after)
        boom = re.fullmatch(r"([nsew]{1,3}|[a-d])?(agl|height|mean|avg|average)*", after)
        fits = name in (*NAMES.get(role, role).split(), *_ON_MASTS.get(role, ())) and (
            boom or not before
        )
        return (float(match[2]), bool(match[3])) if fits and match[2][0] != "0" else None

    def turbine(self, role: str) -> str | None:
        """Return the turbine in a wide table's header such as yaw_T01, T01 yaw or yaw3.

        The result is None if the header is not a name for this role with a turbine's.
        """
        names = NAMES.get(role, role).split()
        for gap in reversed(list(re.finditer(r"[\s_.-]+|(?<=[a-zA-Z])(?=\d+$)", self.stem))):
            before, after = self.stem[: gap.start()], self.stem[gap.end() :]
            if (
                after
                and _MEAN.sub("", plain(before)) in names
                and (len(before) > 1 or after.isdigit())
            ):
                return after
            if len(after) > 1 and _MEAN.sub("", plain(after)) in names and re.search(r"\d", before):
                return before
        return None


def likeliest_power_unit(size: float) -> tuple[str, float]:
    """Return the name and the watts of the unit, W, kW or MW, that brings `size` nearest to 1.

    `size` is a typical number in a column without a unit, over the watts that are expected there.
    """
    unit = min(("W", "kW", "MW"), key=lambda each: abs(math.log(size * POWER[each.lower()])))
    return unit, POWER[unit.lower()]
