"""Every guess about a file. It proposes a description with its reasons, or asks where the file could mean two things.

The shape of the data is judged before the words in its header. The strict readers that follow the description never
call this package.
"""
