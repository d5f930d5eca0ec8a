"""What past epidemics did next. Two small networks are learnt from ILINet's seasons by `make library`, and shipped."""
