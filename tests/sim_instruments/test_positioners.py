"""Each controller's dialogue. A number in a dialogue is a pause in seconds."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from pyvisa import VisaIOError

from .lab import F2_HZ, Lab

SOCKET, GPIB = "TCPIP::table.example::200::SOCKET", "GPIB0::8::INSTR"
# fmt: off
DIALOGUES = {
    "ets-emcenter on serial": ("ASRL3::INSTR", "\r", "\n", "2b", [
        ("*IDN?", "ETS Lindgren EMCenter version 4.6.0"),
        ("2B:*IDN?", "ETS-Lindgren, EMControl 7006-001, 2.10.3"),
        ("1A:CP?", "ERROR 21"), ("2A:CP?", "ERROR 305"), ("2B:UL?", "ERROR 1"),
        ("2B:SK 999", "ERROR 6"), ("2B:SK 1e1", "ERROR 5"),
        ("2B:SK 10.0", "OK"), ("2B:*OPC?", "1"), 2, ("2B:*OPC?", "0"), ("2BCP?", "4.0 DEGREES"),
        3.5, ("2B:CP?", "10.0 DEGREES"), ("2B:*OPC?", "0"), 0.5, ("2B:*OPC?", "1"),
        ("2BSKP 0", "OK"), 9, ("2B:CP 20", "OK"), ("2B:CP?", "20.0 DEGREES"),
        ("2B:SPEED 50", "OK"), ("2B:SKN 0", "OK"), 3, ("2B:ST", "OK"), 9,
        ("2B:CP?", "17.0 DEGREES"), ("2B:WL 30", "OK"), ("2B:WL?", "30.0"), ("2B:ERR?", "0"),
        ("2B:S8", "OK"), ("2B:SS3 200", "OK"), ("2B:SPEED?", "100.0"),
    ]),
    "ets-emcenter on VXI-11": ("TCPIP::table.example::INSTR", "\n", "\n", "1A", [
        ("1A:SK -3", None), 9, ("1A:CP?", "-3.0 DEGREES"),
    ]),
    "maturo-ncd on GPIB": (GPIB, "\n", "\n", "3", [
        ("*IDN?", "Maturo,NCD_266"), ("CP", "E - D"), ("LD 1 DV", "E - D"), ("LD 3 DV", None),
        ("cp", "E - S"), ("CP?", "E - S"), ("LD 500 DG WL", "E - V"),
        ("LD 10.000000000000000000 DG NP GO", "E - S"),
        ("LD 10 DG NP GO", None), ("BU", "0    "), 1, ("BU", "1    "), ("CP", "2.0  "), 5,
        ("BU", "0    "), ("RP", "10.00"), ("LD 12 DG WL", None), ("LD 4 SP", None), ("CW", None),
        1, ("CP", "11.0 "), 9, ("CP", "12.0 "), ("CC", None), 1, ("ST", None), 9, ("CP", "11.0 "),
    ]),
    "maturo-ncd on LAN": (SOCKET, "\n", "\0", "1", [("LD 1 DV", None), ("CP", "0.0  ")]),
    "innco-co3000 on LAN": (SOCKET, "\n", "\n", "DT1", [
        ("*OPT?", "0,DT1" + ",0" * 14), ("LD DT2 DV", "E - D"), ("LD DT1 DV", "1"),
        ("LD 1 DV", "1"), ("LD 6 DG NP", "1"), ("GO", "1"), 1, ("LO", "1"),
        ("STATUS DT1 ?", "DT1, 1, 2.0 DG"), 3, ("BU", "0"), ("CP", "6.0"),
        ("LD -20 DG CL", "-20"), ("LD -30 DG NP GO", "E - V"), ("LD 1 NSP", "1"),
        ("LD 0 DG NP GO", "1"), 1, ("ES", "1"), 9, ("CP", "5.0"), ("*RST", "E - S"),
    ]),
    "newport-esp on serial": ("ASRL4::INSTR", "\r", "\r\n", "2", [
        ("2SN?", "7"), ("2PA5", None), ("TE?", "213"), ("TE?", "0"), ("1PA5", None), ("TE?", "9"),
        ("*IDN?", None), ("TB?", "6, 0, COMMAND DOES NOT EXIST"), ("2MO;2PA5.25", None),
        ("2MD?", "0"), 4, ("2MD?", "1"), ("2TP", "5.250"), ("2SR6", None), ("2PR1", None),
        ("TE?", "206"), ("2DH1", None), ("2TP?", "1.000"), ("2VA1", None), ("2PR-9", None), 2,
        ("2ST", None), 9, ("2TP", "-1.000"), ("2VU?", "2"),
    ]),
    "rotctld on LAN": (SOCKET, "\n", "\n", None, [
        ("P 2.4 0", "RPRT 0"), 9, ("p", "2.40\n0.00"), ("P 999 0", "RPRT -1"), ("P 1", "RPRT -1"),
        ("M 16 50", "RPRT 0"), 2, ("S", "RPRT 0"), 9, ("p", "4.40\n0.00"), ("K", "RPRT 0"), 9,
        ("p", "0.00\n0.00"),
        ("\\dump_state", "1\n1\nmin_az=-180.000000\nmax_az=180.000000\nmin_el=0.000000\n"
                         "max_el=90.000000\nsouth_zero=0\ndone"),
    ]),
}
# fmt: on


def lab_for(name):
    resource, write_end, read_end, address, _ = DIALOGUES[name]
    extra = f'address = "{address}"' if address else ""
    lab = Lab(positioner=name.split()[0], positioner_resource=resource, extra=extra)
    lab.positioner.write_termination, lab.positioner.read_termination = write_end, read_end
    return lab


@pytest.mark.parametrize("name", DIALOGUES)
def test_dialogue(name):
    lab = lab_for(name)
    for step in DIALOGUES[name][-1]:
        if not isinstance(step, tuple):
            lab.clock.sleep(step)
            continue
        command, reply = step
        lab.positioner.write(command)
        for line in reply.split("\n") if reply else ():
            assert lab.positioner.read() == line, command
    with pytest.raises(VisaIOError):  # nothing was left unread
        lab.positioner.read()


@pytest.mark.parametrize("name", DIALOGUES)
@given(data=st.data())
def test_no_message_breaks_a_controller(name, data):
    lab = lab_for(name)
    known = [step[0] for step in DIALOGUES[name][-1] if isinstance(step, tuple)]
    words = sorted({word for command in known for word in command.split()} | {"\xff", "9" * 400})
    for message in data.draw(st.lists(st.lists(st.sampled_from(words), max_size=5), max_size=40)):
        lab.positioner.write(" ".join(message), encoding="latin-1")
    command = next(step[0] for step in DIALOGUES[name][-1] if isinstance(step, tuple) and step[1])
    fresh = lab.open("positioner")
    fresh.write(command, termination=DIALOGUES[name][1])
    assert fresh.read_bytes(1)


def test_turning_by_hand_takes_time_and_moves_the_beam():
    by_hand = Lab(positioner="manual", positioner_resource="").switch_on()
    by_hand.simulated.turn_by_hand(3)
    assert by_hand.clock.now_s() > 10
    by_motor = Lab().switch_on().turn_to(3)
    assert by_hand.carrier_dbm(F2_HZ) == approx(by_motor.carrier_dbm(F2_HZ), abs=0.01)
