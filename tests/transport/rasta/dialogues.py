"""Pieces of dialogue that the tests of RaSTA share."""

from scipdi import layers as la


def night(signal, layer=la.Cd_Set_Luminosity):
    return signal.telegram(layer, luminosity="night")


def reconnect(signal, pause=1):
    signal.close()
    signal.link.disconnect()
    signal.link.wait(pause)
    signal.start()
    signal.link.wait(5)
