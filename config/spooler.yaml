# spooler's configuration. Every key is described in docs/configuration.md.
# Relative paths start at the folder of this file. SIGHUP reloads it.

state_dir: ./var                # the job store and the spool
listen: 127.0.0.1:8631          # web page at /, IPP at /ipp/print/<queue>

# To take jobs from other machines:
# listen: 0.0.0.0:8631
# allow: [192.168.1.0/24]
# password: choose-your-own
# tls: yes

queues:
  # A queue that prints into a folder, to try things without paper.
  files:
    printer: file:./var/out
    drop_folder: ./var/drop/files
    subfolders:                 # a file dropped into one of these gets its options
      duplex: {sides: two-sided-long-edge}
      booklet: {booklet: yes}

  # office:
  #   printer: cups:LaserJet    # a queue of the CUPS server; its PPD describes the printer
  #   description: Second floor, by the stairs
  #   drop_folder: /srv/print/office
  #   options: {sides: two-sided-long-edge, media: A4}

  # warehouse:
  #   printer: socket://printer.example:9100
  #   interrupted: hold         # never print a delivery note twice without asking
  #   profile: {level: 3, color: no}

  # library:
  #   printer: ipps://printer.example/ipp/print
  #   start: early              # a raster job begins to print while its later pages are rendered

keep:
  history: 90d
  documents: 1d                 # how long a job can be retried
  done: forever                 # files in each drop folder's done/

# limits:
#   file_bytes: 500 MB
#   copies: 100
