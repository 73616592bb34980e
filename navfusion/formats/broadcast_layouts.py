"""Where the navigation messages keep their fields, after the interface control documents.

`name:s16:-29` is a signed field of 16 bits in units of 2⁻²⁹; `u` is unsigned, and `m` has sign and magnitude.
A bare number skips bits. A name that comes again gets further, lower bits.
"""

from dataclasses import dataclass

from navfusion.records.ephemerides import Message


@dataclass(frozen=True, eq=False)
class Layout:
    message: Message
    pages: dict[int, str]  # by number; an ephemeris needs them all

    def fields(self, bodies: dict[int, str]) -> dict[str, float]:
        """Of each page's bits, as a string of digits."""
        digits: dict[str, str] = {}
        forms: dict[str, tuple[str, int]] = {}
        for number, layout in self.pages.items():
            at = 0
            for item in layout.split():
                name, form, power = [*item.split(":"), "0"][:3] if ":" in item else ("", f"u{item}", "0")
                start, at = at, at + int(form[1:])
                digits[name] = digits.get(name, "") + bodies[number][start:at]
                forms.setdefault(name, (form[0], int(power)))
        return {
            name: _value(digits[name], sign) * 2.0**power for name, (sign, power) in forms.items() if name
        }


def _value(digits: str, sign: str) -> int:
    if sign == "u" or digits[0] == "0":
        return int(digits, 2)
    return -int(digits[1:], 2) if sign == "m" else int(digits, 2) - (1 << len(digits))


# IS-GPS-200, from the third word of subframes 1 to 3 on.
LNAV = Layout(
    Message.LNAV,
    {
        1: "12 accuracy:u4 health:u6 iodc:u2 88 tgd1_s:s8:-31 iodc:u8 toc:u16:4 af2:s8:-55 af1:s16:-43 "
        "af0:s22:-31",
        2: "iode:u8 crs:s16:-5 delta_n:s16:-43 m0:s32:-31 cuc:s16:-29 e:u32:-33 cus:s16:-29 sqrt_a:u32:-19 "
        "toe:u16:4",
        3: "cic:s16:-29 omega0:s32:-31 cis:s16:-29 i0:s32:-31 crc:s16:-5 omega:s32:-31 omega_dot:s24:-43 8 "
        "i_dot:s14:-43",
    },
)
KLOBUCHAR = Layout(
    Message.LNAV,
    {4: "2 page:u6 a0:s8:-30 a1:s8:-27 a2:s8:-24 a3:s8:-24 b0:s8:11 b1:s8:14 b2:s8:16 b3:s8:16"},
)
KLOBUCHAR_PAGE = 56

# Galileo's OS SIS ICD, from behind the word's type, or in F/NAV's page 1 the satellite's number.
_GALILEO_CLOCK = "toc:u14 af0:s31:-34 af1:s21:-46 af2:s6:-59"
_GALILEO_HARMONICS = "delta_n:s16:-43 cuc:s16:-29 cus:s16:-29 crc:s16:-5 crs:s16:-5"
INAV = Layout(
    Message.INAV,
    {
        1: "iode:u10 toe:u14 m0:s32:-31 e:u32:-33 sqrt_a:u32:-19",
        2: "10 omega0:s32:-31 i0:s32:-31 omega:s32:-31 i_dot:s14:-43",
        3: f"10 omega_dot:s24:-43 {_GALILEO_HARMONICS} accuracy:u8",
        4: f"16 cic:s16:-29 cis:s16:-29 {_GALILEO_CLOCK}",
        5: "41 tgd1_s:s10:-32 tgd2_s:s10:-32 e5b_health:u2 e1_health:u2 e5b_invalid:u1 e1_invalid:u1",
    },
)
FNAV = Layout(
    Message.FNAV,
    {
        1: f"iode:u10 {_GALILEO_CLOCK} accuracy:u8 41 tgd1_s:s10:-32 e5a_health:u2 32 e5a_invalid:u1",
        2: "10 m0:s32:-31 omega_dot:s24:-43 e:u32:-33 sqrt_a:u32:-19 omega0:s32:-31 i_dot:s14:-43",
        3: f"10 i0:s32:-31 omega:s32:-31 {_GALILEO_HARMONICS} toe:u14",
        4: "10 cic:s16:-29 cis:s16:-29",
    },
)

# BDS-SIS-ICD-B1I, without parity, from behind the second of the week, or in D2 the page's number.
_BDS_STATE = "health:u1 iodc:u5 accuracy:u4 13 toc:u17:3 tgd1_s:s10 tgd2_s:s10"
D1 = Layout(
    Message.D1D2,
    {
        1: f"{_BDS_STATE} 64 af2:s11:-66 af0:s24:-33 af1:s22:-50 iode:u5",
        2: "delta_n:s16:-43 cuc:s18:-31 m0:s32:-31 e:u32:-33 cus:s18:-31 crc:s18:-6 crs:s18:-6 "
        "sqrt_a:u32:-19 toe:u2:3",
        3: "toe:u15 i0:s32:-31 cic:s18:-31 omega_dot:s24:-43 cis:s18:-31 i_dot:s14:-43 omega0:s32:-31 "
        "omega:s32:-31",
    },
)
D2 = Layout(
    Message.D1D2,
    {
        1: _BDS_STATE,
        3: "38 af0:s24:-33 af1:s4:-50",
        4: "af1:u18 af2:s11:-66 iode:u5 delta_n:s16:-43 cuc:s14:-31",
        5: "cuc:u4 m0:s32:-31 cus:s18:-31 e:u10:-33",
        6: "e:u22 sqrt_a:u32:-19 cic:s10:-31",
        7: "cic:u8 cis:s18:-31 toe:u17:3 i0:s21:-31",
        8: "i0:u11 crc:s18:-6 crs:s18:-6 omega_dot:s19:-43",
        9: "omega_dot:u5 omega0:s32:-31 omega:s27:-31",
        10: "omega:u5 i_dot:s14:-43",
    },
)

# GLONASS's ICD 5.1, from behind the string's number. Lengths are in km.
FDMA = Layout(
    Message.FDMA,
    {
        1: "16 vx:m24:-20 ax:m5:-30 x:m27:-11",
        2: "health:u1 3 tb:u7 5 vy:m24:-20 ay:m5:-30 y:m27:-11",
        3: "1 gamma:m11:-40 4 vz:m24:-20 az:m5:-30 z:m27:-11",
        4: "tau:m22:-30 delay_s:m5:-30",
    },
)
