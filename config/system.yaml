# The configuration of the spooler service. `systemctl reload spooler` applies it.
# After you name a folder outside /srv/print, make it, run `spooler install` again and restart the service.

state_dir: /var/lib/spooler
listen: 127.0.0.1:8631          # web page at /, IPP at /ipp/print/<queue>
drop: {private: yes}            # done/ and failed/ have a closed folder for each user

# To take jobs from other machines:
# listen: 0.0.0.0:8631
# allow: [192.168.1.0/24]
# password: choose-your-own
# tls: yes

queues:
  # A queue that prints into a folder, to try things without paper.
  files:
    printer: file:/srv/print/out
    drop_folder: /srv/print/files

  # office:
  #   printer: cups:LaserJet    # or socket://printer.example:9100, ipp://printer.example/ipp/print
  #   drop_folder: /srv/print/office
  #   options: {sides: two-sided-long-edge, media: A4}
  #   shared: yes               # phones and laptops find it by themselves
