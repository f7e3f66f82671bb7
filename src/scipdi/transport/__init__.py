"""Datagrams in; messages out, whether they came inside RaSTA or without it."""
