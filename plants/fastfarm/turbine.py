"""One turbine's OpenFAST model, and its decks for a case."""

import hashlib
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from windzfo.errors import InputError

from .decks import Deck, deck_text, outputs

Structure = Literal["rigid", "tower", "flexible"]

# The time step for each structure, and the sampling interval of a flexible turbine's loads (20 Hz),
# in seconds. A rigid rotor needs some 25 steps to a revolution, and a tower some 30 to a swing. A
# flexible turbine keeps its model's own step.
_STEPS, _SAMPLE = {"rigid": 0.25, "tower": 0.1}, 0.05
# What `structure: tower` holds rigid.
_FROZEN_MODES = """FlapDOF1 FlapDOF2 EdgeDOF PitchDOF TeetDOF DrTrDOF TwFADOF2 TwSSDOF2
PtfmSgDOF PtfmSwDOF PtfmHvDOF PtfmRDOF PtfmPDOF PtfmYDOF"""
# The frequency in rad/s to which `structure: tower` softens the yaw bearing, and its damping ratio.
_YAW_FREQUENCY, _YAW_DAMPING = 1.0, 0.7
# A time in seconds that no case reaches: two months. OpenFAST counts its steps in 32 bits, so the
# time cannot be arbitrarily large.
_NEVER = 5e6
_TIMERS = ("TPitManS(1)", "TPitManS(2)", "TPitManS(3)", "TimGenOf", "THSSBrDp", "TYawManS")
_SEA_AND_SOIL = ("CompSeaSt", "CompHydro", "CompSub", "CompMooring", "CompIce", "CompSoil")
_AERO_CHANNELS = ("B1AeroMy", "RtAeroFxh")
_BLADE_CHANNELS, _TOWER_CHANNELS = ("RootMyb1", "RootMxb1"), ("TwrBsMyt", "TwrBsMxt")


@dataclass(frozen=True, kw_only=True)
class Duty:
    """One turbine's inputs to a FAST.Farm case: its starting wind and thrust, and either fixed
    settings of yaw, pitch and torque or the ZeroMQ address that supplies them."""

    speed: float
    """The wind speed at the start, in m/s."""
    heading: float
    """The direction towards which the wind blows at the start, in degrees anticlockwise from x."""
    thrust: float
    """The turbine's thrust coefficient in the free wind, derating included."""
    yaw: float = 0.0
    pitch_share: float = 1.0
    torque_share: float = 1.0
    link: str | None = None
    """The ZeroMQ address from which the turbine takes its setpoints in closed loop, in place of the
    fixed yaw and shares above."""


@dataclass(frozen=True)
class Model:
    """A turbine's OpenFAST model: its main, ElastoDyn, AeroDyn, ServoDyn and ROSCO input files."""

    main: Deck
    structure: Deck
    aero: Deck
    servo: Deck
    rosco: Deck

    @classmethod
    def read(cls, path: Path) -> "Model":
        main = Deck.read(path)
        if main.number("CompElast") == 3 or (main.number("CompAero"), main.number("CompServo")) != (
            2,
            1,
        ):
            raise InputError(f"{path} must use ElastoDyn, AeroDyn and ServoDyn with ROSCO.")
        servo = main.named("ServoFile")
        return cls(
            main, main.named("EDFile"), main.named("AeroFile"), servo, servo.named("DLL_InFile")
        )

    @cached_property
    def diameter(self) -> float:
        return 2 * self.structure.number("TipRad")

    @cached_property
    def hub_height(self) -> float:
        tower, shaft, overhang, tilt = map(
            self.structure.number, ("TowerHt", "Twr2Shft", "OverHang", "ShftTilt")
        )
        return tower + shaft + overhang * math.sin(math.radians(tilt))

    @cached_property
    def digest(self) -> str:
        """A hash of the model's decks and of the files that they name."""
        text = "".join(deck.text for deck in vars(self).values() if isinstance(deck, Deck))
        named = (Path(each) for each in sorted(set(re.findall(r'(?m)^\s*"([^"\n]+)"', text))))
        files = (each.read_bytes() for each in named if each.is_absolute() and each.is_file())
        return hashlib.sha256(b"".join([text.encode(), *files])).hexdigest()

    def decks(
        self,
        number: int,
        duty: Duty,
        rated_speed: float,
        structure: Structure,
        deadband: float | None,
    ) -> dict[str, str]:
        """Return the texts of the numbered turbine's input files for a case, by file name.

        The files need wind.dat and this turbine's own copy of ROSCO in the same folder.
        """
        name, nacelle, rosco = f"T{number}", duty.heading + duty.yaw, self.rosco
        fastest = rosco.number("PC_RefSpd") / self.structure.number("GBRatio")
        spin = min(rosco.number("VS_TSRopt") * duty.speed / (self.diameter / 2), fastest)
        # This initial pitch is near the steady one above rated, on the NREL 5 MW and the IEA 15 MW.
        rpm, pitch = spin * 30 / math.pi, 20 * max(duty.speed / rated_speed - 1, 0) ** 0.65
        main = self.main.set(
            **{
                "Echo": False,
                "SumPrint": False,
                "TMax": _NEVER / 2,
                "SttsTime": _NEVER,
                "TStart": 0,
            },
            **{"ChkptTime": _NEVER, "OutFileFmt": 1, "TabDelim": True, "OutFmt": "ES12.5E2"},
            **{"EDFile": f"{name}.structure.dat", "AeroFile": f"{name}.aero.dat"},
            **{"ServoFile": f"{name}.servo.dat", "InflowFile": "wind.dat", "CompInflow": 1},
        )
        aero = self.aero.set(SumPrint=False)
        pitches = {f"BlPitch({blade})": pitch for blade in (1, 2, 3)}
        elastic = self.structure.set(RotSpeed=rpm, NacYaw=nacelle, SumPrint=False, **pitches)
        elastic, servo = elastic.set(YawDOF=True), self.servo
        if structure == "flexible":
            step = main.number("DT")
            main = main.set(DT_Out=step * max(round(_SAMPLE / step), 1))
            dynamics = elastic.with_outputs("NacYaw", *_BLADE_CHANNELS, *_TOWER_CHANNELS).text
        else:
            step = _STEPS[structure]
            main = main.set(DT=step, DT_Out=step, **dict.fromkeys(_SEA_AND_SOIL, 0))
            # So long a step cannot follow dynamic stall, or a blade's passing of the tower.
            aero = aero.set(TwrPotent=0, TwrShadow=0, TwrAero=False, UA_Mod=0, DBEMT_Mod=0)
            if structure == "rigid":
                main, dynamics = main.set(CompElast=3), self._rigid(rpm, pitch, nacelle)
            else:
                main, servo = main.set(CompElast=1), servo.set(**self._soft_yaw_bearing())
                elastic = elastic.set_where_present(**dict.fromkeys(_FROZEN_MODES.split(), False))
                elastic = elastic.set(TwFADOF1=True, TwSSDOF1=True, DT="default")
                dynamics = elastic.with_outputs("NacYaw", *_TOWER_CHANNELS).text
        servo = servo.set(
            **{"YCMode": 5, "TYCOn": 0, "YawNeut": nacelle, "SumPrint": False},
            **{"DLL_FileName": f"./{name}.so", "DLL_InFile": f"{name}.rosco.IN"},
        ).set_where_present(**dict.fromkeys(_TIMERS, _NEVER))
        return {
            f"{name}.fst": main.text,
            f"{name}.structure.dat": dynamics,
            f"{name}.aero.dat": aero.with_outputs(*_AERO_CHANNELS).text,
            f"{name}.servo.dat": servo.with_outputs("GenPwr").text,
            f"{name}.rosco.IN": self._controller(number, duty, deadband).text,
        }

    def _controller(self, number: int, duty: Duty, deadband: float | None) -> Deck:
        """Return ROSCO's deck for the duty's fixed yaw and derating, or for its ZeroMQ link."""
        rosco = self.rosco.set(LoggingLevel=0, Y_ControlMode=1, PRC_Mode=2)
        rosco = rosco.set(PS_Mode=max(int(rosco.number("PS_Mode")), 1))
        rosco = rosco.set(Y_ErrThresh=(deadband, deadband)) if deadband else rosco
        if duty.link:
            link = {"ZMQ_ID": number, "ZMQ_CommAddress": duty.link, "ZMQ_UpdatePeriod": 5.0}
            return rosco.set(ZMQ_Mode=1, PRC_Comm=2, **link)
        shares = {"PRC_R_Pitch": duty.pitch_share, "PRC_R_Torque": duty.torque_share}
        return rosco.set(ZMQ_Mode=0, PRC_Comm=0, Y_MErrSet=duty.yaw, PRC_R_Speed=1, **shares)

    def _soft_yaw_bearing(self) -> dict[str, float]:
        """Return a yaw spring and damper that a long step can follow. The real ones ring at
        several hertz."""
        inertia = self.structure.number("NacYIner") + self.rotor_inertia / 2
        damping = 2 * _YAW_DAMPING * _YAW_FREQUENCY * inertia
        return {"YawSpr": _YAW_FREQUENCY**2 * inertia, "YawDamp": damping}

    def _rigid(self, rpm: float, pitch: float, nacelle: float) -> str:
        """Return the text of a Simplified ElastoDyn deck of the same turbine."""
        given = self.structure.number
        shape: dict[str, object] = {"NumBl": int(given("NumBl"))}
        shape |= {key: given(key) for key in ("TipRad", "HubRad")} | {
            "PreCone": given("PreCone(1)")
        }
        shape |= {key: given(key) for key in ("OverHang", "ShftTilt", "Twr2Shft", "TowerHt")}
        return deck_text(
            2,
            {"Echo": False, "IntMethod": 3, "DT": "default"},
            {"GenDOF": True, "YawDOF": True},
            {"Azimuth": 0, "BlPitch": pitch, "RotSpeed": rpm, "NacYaw": nacelle, "PtfmPitch": 0},
            shape,
            {"RotIner": self.rotor_inertia, "GenIner": given("GenIner")},
            {"GBoxRatio": given("GBRatio")},
            "---\nOutList\n" + outputs("Yaw"),
        )

    @cached_property
    def rotor_inertia(self) -> float:
        """The rotor's moment of inertia in kg m², from the hub's and the blade's table of
        masses."""
        given = self.structure.number
        blade = self.structure.named("BldFile(1)" if "BldFile(1)" in self.structure else "BldFile1")
        lines = blade.text.splitlines()
        first = next(k for k, line in enumerate(lines) if line.split()[:1] == ["BlFract"])
        names = lines[first].split()
        places = names.index("BlFract"), names.index("BMassDen")
        rows = lines[first + 2 : first + 2 + int(blade.number("NBlInpSt"))]
        share, mass = np.loadtxt(rows, usecols=places).T
        radius = given("HubRad") + share * (given("TipRad") - given("HubRad"))
        arm = radius * math.cos(math.radians(given("PreCone(1)")))
        one = blade.number("AdjBlMs") * np.trapezoid(mass * arm**2, radius)
        return float(given("HubIner") + given("NumBl") * one)
